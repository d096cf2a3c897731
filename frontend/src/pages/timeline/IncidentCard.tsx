import { Layers } from "lucide-preact";
import type { RiskEvent } from "../../api/types";
import { useClock } from "../../shell/house";
import { Badge, LevelBadge } from "../../ui/Badge";
import { EventMarks } from "../../ui/EventMarks";
import { Tags } from "../../ui/Tags";
import { Thumbnail } from "../../ui/Thumbnail";
import { count, signed } from "../../words/text";
import { AlarmLines } from "./AlarmLines";
import { awaitsReview, type Incident, isAlarm } from "./grouping";
import "./IncidentCard.css";

const REASONS_SHOWN = 3;

export function IncidentCard({ incident: { lead, events } }: { incident: Incident }) {
  const clock = useClock();
  const cameras = [...new Set(events.toReversed().map((event) => event.camera))];
  const toReview = events.filter(awaitsReview).length;
  const times = [events.at(-1), events[0]].map((event) => event && clock.time(event.started_at));
  return (
    <article class="incident" data-tone={lead.risk_level}>
      <Thumbnail
        event={lead}
        sizePx={lead.risk_level === "low" || lead.risk_level === "medium" ? 480 : 960}
      />
      <div class="incident-words">
        <div class="row">
          <LevelBadge level={lead.risk_level} score={lead.risk_score} />
          <time class="muted small" dateTime={lead.started_at}>
            {[...new Set(times)].join(" – ")}
          </time>
        </div>
        <h3>
          <a href={`#/events/${lead.id}`}>{lead.summary}</a>
        </h3>
        <Reasons event={lead} />
        <AlarmLines
          events={events.filter((event) => event !== lead && isAlarm(event))}
          when={(at) => clock.time(at)}
        />
        <div class="row">
          <span class="muted small">{cameras.join(" → ")}</span>
          {events.length > 1 && <Badge icon={Layers}>{count(events.length, "event")}</Badge>}
          {events.length > 1 && toReview > 0 && (
            <Badge tone={lead.risk_level}>{`${toReview} to review`}</Badge>
          )}
          {events.some((event) => event.status === "provisional") && <Badge tone="info">Provisional</Badge>}
          <EventMarks event={{ feedback: lead.feedback, kept: events.some((event) => event.kept) }} />
          <Tags events={events} />
        </div>
      </div>
    </article>
  );
}

function Reasons({ event }: { event: RiskEvent }) {
  if (event.evidence.every((line) => line.text === event.summary)) return null;
  const weightiest = event.evidence.toSorted((a, b) => Math.abs(b.points) - Math.abs(a.points));
  return (
    <ul class="incident-reasons muted small">
      {weightiest.slice(0, REASONS_SHOWN).map((line, index) => (
        <li key={index}>
          <b>{signed(line.points)}</b> {line.text}
        </li>
      ))}
    </ul>
  );
}
