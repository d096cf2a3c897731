import { BellOff, BellRing, CircleAlert, CircleCheck, FlaskConical } from "lucide-preact";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useClock } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";

const SELF_TEST = "/api/self-test";
const REFRESH_MS = 10_000;

interface Reach {
  camera_id: number;
  camera: string;
  channels: string[];
  why_not: string | null;
}

interface Report {
  last: { at: string; problem: string | null; risk_score: number | null } | null;
  cameras: Reach[];
}

const inWords = ({ channels, why_not }: Reach) =>
  `${why_not ?? `An alarm now would reach ${new Intl.ListFormat("en-GB").format(channels)}`}.`;

export function SelfTest() {
  const report = useLoad<Report>(SELF_TEST, { everyMs: REFRESH_MS });
  const run = (
    <Button icon={FlaskConical} onClick={async () => report.set(await send("POST", SELF_TEST))}>
      Test now
    </Button>
  );
  return (
    <Section
      title="Self-test"
      lead="Once a day, a drawn stranger goes through the detector, the scorer and your rules. It makes no event and sends no alert."
      actions={run}
    >
      <Loaded load={report}>
        {({ last, cameras }) => (
          <>
            <Result last={last} />
            <ul class="list">
              {cameras.map((reach) => (
                <Item
                  key={reach.camera_id}
                  icon={reach.channels.length ? BellRing : BellOff}
                  title={reach.camera}
                  detail={inWords(reach)}
                />
              ))}
            </ul>
          </>
        )}
      </Loaded>
    </Section>
  );
}

function Result({ last }: Pick<Report, "last">) {
  const clock = useClock();
  if (!last) return <Notice role="status">It runs as soon as the detector is ready.</Notice>;
  const outcome = last.problem ? `failed. ${last.problem}` : `passed, with a score of ${last.risk_score}`;
  return (
    <Notice
      tone={last.problem ? "high" : "low"}
      icon={last.problem ? CircleAlert : CircleCheck}
      role="status"
    >
      {clock.dayAndTime(last.at)}: {outcome}.
    </Notice>
  );
}

/** Whether an alarm from one camera would reach anybody now. */
export function CameraReach({ cameraId }: { cameraId: number }) {
  const { data } = useLoad<Report>(SELF_TEST, { everyMs: REFRESH_MS });
  const reach = data?.cameras.find((each) => each.camera_id === cameraId);
  if (!reach) return null;
  return (
    <Notice tone={reach.why_not ? "medium" : "plain"} icon={reach.channels.length ? BellRing : BellOff}>
      {inWords(reach)}
    </Notice>
  );
}
