import { ImageOff, Images } from "lucide-preact";
import { useState } from "preact/hooks";
import { served } from "../../api/client";
import type { RiskEvent } from "../../api/types";
import { useClock } from "../../shell/house";
import { LevelBadge } from "../../ui/Badge";
import { LinkButton } from "../../ui/Button";
import "./Matches.css";

export interface PictureMatches {
  items: { event: RiskEvent; look_id: number; at: string; picture_url: string }[];
  is_guess: boolean;
}

/** The frames that matched, the best first. */
export function Matches({ items }: Pick<PictureMatches, "items">) {
  const clock = useClock();
  return (
    <ul class="matches columns">
      {items.map(({ event, look_id, at, picture_url }) => (
        <li key={look_id}>
          <a href={`#/events/${event.id}`}>
            <Picture url={picture_url} alt={event.summary} />
            <strong class="small">{event.camera}</strong>
            <span class="small">{clock.dayAndTime(at)}</span>
          </a>
          <div class="row spread">
            <LevelBadge level={event.risk_level} score={event.risk_score} />
            <LinkButton
              look="quiet"
              icon={Images}
              label="More like this"
              href={`#/similar?look_id=${look_id}`}
            />
          </div>
        </li>
      ))}
    </ul>
  );
}

/** An event is still found when its picture is gone, as after a restore without pictures. */
function Picture({ url, alt }: { url: string; alt: string }) {
  const [isGone, setGone] = useState(false);
  return isGone ? (
    <span class="thumbnail" role="img" aria-label={`${alt}. Its picture is gone`}>
      <ImageOff />
    </span>
  ) : (
    <img src={served(url)} alt={alt} loading="lazy" onError={() => setGone(true)} />
  );
}
