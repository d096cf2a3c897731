/** What belongs to an event without being part of it. */

import { Split } from "lucide-preact";
import type { Alert } from "../../api/alerts";
import { send } from "../../api/client";
import type { EventPage, RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse, useRefreshOnNews } from "../../shell/house";
import { Badge, LevelBadge } from "../../ui/Badge";
import { ConfirmButton } from "../../ui/Dialog";
import { EventMarks } from "../../ui/EventMarks";
import { Section } from "../../ui/Page";
import { Thumbnail } from "../../ui/Thumbnail";
import { dotted } from "../../words/text";
import { SentAlerts } from "../system/SentAlerts";
import { awaitsReview } from "../timeline/grouping";

export function RestOfIncident({ event }: { event: RiskEvent }) {
  const clock = useClock();
  const { feed, isSitter } = useHouse();
  const incident = useLoad<EventPage>(`/api/events?incident_id=${event.incident_id}&limit=200`);
  useRefreshOnNews(incident.reload);
  const others = incident.data?.items.filter(({ id }) => id !== event.id).toReversed();
  if (!others?.length) return null;
  const split = !isSitter && event.id !== event.incident_id && (
    <ConfirmButton
      icon={Split}
      text="Split here"
      title="Split the incident here?"
      confirm="Split"
      onConfirm={async () =>
        feed.tell({ kind: "event", event: await send("POST", `/api/events/${event.id}/split`) })
      }
    >
      This event and the later ones become an incident of their own.
    </ConfirmButton>
  );
  return (
    <Section title="The same incident" actions={split}>
      <ul class="siblings columns">
        {others.map((other) => (
          <li key={other.id}>
            <a href={`#/events/${other.id}`}>
              <Thumbnail event={other} />
              <span class="small">{dotted(other.camera, clock.time(other.started_at))}</span>
              <span class="row">
                <LevelBadge level={other.risk_level} score={other.risk_score} />
                {awaitsReview(other) && <Badge>To review</Badge>}
                <EventMarks event={other} />
              </span>
            </a>
          </li>
        ))}
      </ul>
    </Section>
  );
}

export function EventAlerts({ event }: { event: RiskEvent }) {
  const alerts = useLoad<Alert[]>(`/api/alerts?event_id=${event.id}`, { everyMs: 10_000 });
  if (!alerts.data?.length) return null;
  return (
    <Section title="Alerts">
      <SentAlerts alerts={alerts.data} />
    </Section>
  );
}
