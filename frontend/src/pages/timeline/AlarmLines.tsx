import type { RiskEvent } from "../../api/types";
import { LevelBadge } from "../../ui/Badge";
import { dotted } from "../../words/text";
import "./AlarmLines.css";

const FEEDBACK_WORDS = {
  right: "reviewed",
  false_alarm: "marked false alarm",
  more_serious: "marked more serious",
  ours: "answered “It’s us”",
};

/** One line for each event, which leads to it. */
export function AlarmLines({ events, when }: { events: RiskEvent[]; when: (moment: string) => string }) {
  if (events.length === 0) return null;
  return (
    <ul class="alarm-lines small">
      {events.map((event) => (
        <li key={event.id}>
          <a href={`#/events/${event.id}`}>
            <LevelBadge level={event.risk_level} score={event.risk_score} />
            <span>
              {event.summary}{" "}
              <span class="muted">
                {dotted(
                  event.camera,
                  when(event.started_at),
                  event.feedback && FEEDBACK_WORDS[event.feedback],
                  event.kept && "kept",
                )}
              </span>
            </span>
          </a>
        </li>
      ))}
    </ul>
  );
}
