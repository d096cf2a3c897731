import { Bookmark, Check } from "lucide-preact";
import type { RiskEvent } from "../api/types";
import { Badge } from "./Badge";

const FEEDBACK_WORDS = {
  right: "Reviewed",
  false_alarm: "False alarm",
  more_serious: "More serious",
  ours: "It’s us",
};

/** What the owner has said of an event. */
export function EventMarks({ event: { feedback, kept } }: { event: Pick<RiskEvent, "feedback" | "kept"> }) {
  return (
    <>
      {feedback && <Badge icon={Check}>{FEEDBACK_WORDS[feedback]}</Badge>}
      {kept && <Badge icon={Bookmark}>Kept</Badge>}
    </>
  );
}
