import { BellOff, Check, House, Users } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../api/client";
import { useAction } from "../api/useAction";
import { Doorstep } from "../shell/Doorstep";
import { Button, LinkButton } from "../ui/Button";
import { useTitle } from "../ui/Page";
import { ErrorNotice, Notice } from "../ui/States";

const BUTTONS = [
  ["ours", "It’s us", Users, "Whoever is in this event is one of you."],
  ["home", "We’re home", House, "The same, and the mode turns to home."],
  ["snooze", "Snooze 1 h", BellOff, "For you and this camera. Critical alarms still come."],
] as const;

/** An alert's buttons, for services that have none. It waits for a tap, since mail scanners open links. */
export function Reply({ replyKey }: { replyKey: string }) {
  const [done, setDone] = useState<string>();
  const { run, error } = useAction();
  useTitle("Is it you?");
  const answer = (action: string) =>
    run(async () => {
      setDone((await send<{ message: string }>("POST", "/api/replies", { key: replyKey, action })).message);
    });
  return (
    <Doorstep>
      {done ? (
        <Notice tone="low" icon={Check} role="status">
          {done}
        </Notice>
      ) : (
        <div class="card stack">
          <h2>Is it you?</h2>
          {BUTTONS.map(([action, text, icon, effect]) => (
            <div key={action} class="stack tight">
              <Button icon={icon} onClick={() => answer(action)}>
                {text}
              </Button>
              <p class="muted small">{effect}</p>
            </div>
          ))}
          <ErrorNotice message={error} />
        </div>
      )}
      <LinkButton look="quiet" href="#/">
        To the timeline
      </LinkButton>
    </Doorstep>
  );
}
