import type { Replies } from "../../api/alerts";
import { OneOf } from "../../ui/Choices";

const OPTIONS = [
  ["topic", "Work anywhere"],
  ["direct", "Work where this page opens"],
  ["off", "None"],
] as const;

const HINTS: Record<Replies, string> = {
  topic:
    "A tap comes back through the ntfy server. For an hour after an alarm, whoever knows the topic can answer it, and so switch the mode to home.",
  direct:
    "For an hour after an alarm, whoever can read it and reach this page can answer it, and so switch the mode to home.",
  off: "Alarms can then be answered only after signing in.",
};

interface Props {
  isNtfy: boolean;
  value: Replies;
  onChange: (value: Replies) => void;
}

/** How “It’s us”, “We’re home” and the snooze on an alarm reach the house. */
export function RepliesField({ isNtfy, value, onChange }: Props) {
  return (
    <OneOf<Replies>
      label="Buttons on an alarm"
      options={OPTIONS.filter(([option]) => isNtfy || option !== "topic")}
      hint={HINTS[value]}
      value={value}
      onChange={onChange}
    />
  );
}
