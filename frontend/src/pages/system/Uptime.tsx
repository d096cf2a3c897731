import { CircleAlert, HeartPulse, Power } from "lucide-preact";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Message } from "../../ui/Message";
import { Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";

const HEARTBEAT = "/api/heartbeat";
const REFRESH_MS = 3000;

interface Heartbeat {
  host: string | null;
  is_chosen: boolean;
  sent_at: string | null;
  problem: string | null;
  withheld: string | null;
}

/** Shown for as long as nothing would start Hearthwatch again. */
export function ServiceHint() {
  const note = useHouse().health.data?.notes.find(({ part }) => part === "service");
  if (!note) return null;
  return (
    <Notice tone="medium" icon={Power}>
      <Message text={note.message} />
    </Notice>
  );
}

export function Uptime() {
  const heartbeat = useLoad<Heartbeat>(HEARTBEAT, { everyMs: REFRESH_MS });
  const { draft, field, setDraft } = useDraft({ url: "" });
  async function choose(url: string | null) {
    heartbeat.set(await send("PUT", HEARTBEAT, { url }));
    setDraft({ url: "" });
  }
  return (
    <Section
      title="If this computer stops"
      lead="Hearthwatch cannot tell you that it is off. An outside service such as Healthchecks.io or Uptime Kuma can, when the calls to its address stop."
    >
      <ServiceHint />
      <Loaded load={heartbeat}>
        {(found) => (
          <>
            <HeartbeatState heartbeat={found} />
            <Form
              submit="Save the address"
              onSubmit={() => choose(draft.url)}
              beside={found.is_chosen && <Button onClick={() => choose(null)}>Remove it</Button>}
            >
              <TextField
                label={found.host ? "New heartbeat address" : "Heartbeat address"}
                hint="It is called once a minute while every camera is watched. The call carries no picture or data."
                placeholder="https://"
                required
                verbatim
                {...field("url")}
              />
            </Form>
          </>
        )}
      </Loaded>
    </Section>
  );
}

function HeartbeatState({ heartbeat: { host, sent_at, problem, withheld } }: { heartbeat: Heartbeat }) {
  const clock = useClock();
  if (!host) return null;
  if (withheld || problem) {
    return (
      <Notice tone="medium" icon={CircleAlert} role="status">
        {withheld ? `${withheld}, so ${host} is not being called.` : `The last call failed: ${problem}.`}
      </Notice>
    );
  }
  return (
    <Notice tone={sent_at ? "low" : "info"} icon={HeartPulse} role="status">
      {sent_at ? `${host} was last called at ${clock.time(sent_at)}.` : `${host} is about to be called.`}
    </Notice>
  );
}
