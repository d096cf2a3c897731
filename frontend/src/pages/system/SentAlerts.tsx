import type { Alert, Delivery } from "../../api/alerts";
import { useClock } from "../../shell/house";
import { Badge, type Tone } from "../../ui/Badge";
import { Item } from "../../ui/Item";
import { count } from "../../words/text";

const STATES: Record<Delivery["state"], [Tone, string]> = {
  pending: ["medium", "Waiting"],
  sent: ["low", "Sent"],
  replaced: ["plain", "Replaced"],
  snoozed: ["plain", "Snoozed"],
  failed: ["critical", "Failed"],
};

export function SentAlerts({ alerts }: { alerts: Alert[] }) {
  const clock = useClock();
  return (
    <ul class="list">
      {alerts.map(({ id, at, title, event_id, deliveries }) => (
        <Item
          key={id}
          title={event_id === null ? title : <a href={`#/events/${event_id}`}>{title}</a>}
          detail={
            <div class="stack tight">
              {clock.dayAndTime(at)}
              {deliveries.length === 0 && <p>No channel took it.</p>}
              {deliveries.map((delivery) => (
                <Outcome key={delivery.channel_id} delivery={delivery} />
              ))}
            </div>
          }
        />
      ))}
    </ul>
  );
}

function Outcome({ delivery: { channel, state, attempts, problem } }: { delivery: Delivery }) {
  const [tone, word] = STATES[state];
  return (
    <p>
      <Badge tone={tone}>{word}</Badge> {channel}
      {problem && state !== "sent" && `: ${problem} (${count(attempts, "try", "tries")})`}
    </p>
  );
}
