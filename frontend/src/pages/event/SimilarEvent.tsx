import type { RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock } from "../../shell/house";
import { Thumbnail } from "../../ui/Thumbnail";
import "./WindowPicture.css";

/** The picture of an earlier false alarm, which leads to it. An event that is gone shows nothing. */
export function SimilarEvent({ id }: { id: number }) {
  const clock = useClock();
  const event = useLoad<RiskEvent>(`/api/events/${id}`).data;
  if (!event) return null;
  return (
    <a
      class="window-picture similar-event"
      href={`#/events/${id}`}
      aria-label={`The false alarm of ${clock.dayAndTime(event.started_at)}`}
    >
      <Thumbnail event={event} sizePx={160} />
    </a>
  );
}
