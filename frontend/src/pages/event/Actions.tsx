import {
  Bookmark,
  Download,
  History,
  House,
  Images,
  ThumbsDown,
  ThumbsUp,
  Trash2,
  TriangleAlert,
} from "lucide-preact";
import { send } from "../../api/client";
import type { RiskEvent } from "../../api/types";
import { useHouse } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { goBack } from "../../shell/router";
import { SnoozeButton } from "../../shell/Snooze";
import { Button, LinkButton } from "../../ui/Button";
import { ConfirmButton } from "../../ui/Dialog";
import { Offers } from "../household/Offers";
import { playbackLink } from "../playback/recording";
import { NotAPerson } from "./NotAPerson";
import { ParcelButton } from "./Parcel";
import { SomeoneIKnow } from "./SomeoneIKnow";

const FEEDBACK = [
  ["ours", "It’s us", House],
  ["right", "That’s right", ThumbsUp],
  ["false_alarm", "False alarm", ThumbsDown],
  ["more_serious", "More serious", TriangleAlert],
] as const;

const EFFECTS = {
  none: "Your answer teaches this camera. Only “It’s us” changes this event’s score.",
  ours: "Whoever is in this event now counts as one of you while they stay in view. A fight, a fall or a fire still raises an alarm.",
  right: "Marked as reviewed. No later score changes.",
  false_alarm:
    "Events at this camera that look like this one now count for less. From the second false alarm of this kind, such events also score 5 less each time, and 15 less at most. A clear break-in, fight, fire or fall still raises an alarm. The camera’s page can undo it.",
  more_serious: "It stays at the top of the timeline for a day. It will not count as usual here.",
};

function useChange({ id }: RiskEvent) {
  const { feed } = useHouse();
  return async (change: Partial<RiskEvent> & { shown_level?: RiskEvent["risk_level"] }) =>
    feed.tell({ kind: "event", event: await send("PATCH", `/api/events/${id}`, change) });
}

/** A second tap takes it back. */
export function FeedbackButtons({ event }: { event: RiskEvent }) {
  const change = useChange(event);
  return (
    <div class="stack tight">
      <fieldset class="feedback" aria-label="Was this judged well?">
        {FEEDBACK.map(([feedback, text, icon]) => (
          <Button
            key={feedback}
            icon={icon}
            pressed={event.feedback === feedback}
            onClick={() =>
              change({
                feedback: event.feedback === feedback ? null : feedback,
                shown_level: event.risk_level,
              })
            }
          >
            {text}
          </Button>
        ))}
      </fieldset>
      <p class="muted small" role="status">
        {EFFECTS[event.feedback ?? "none"]}
      </p>
      <Offers key={event.feedback} eventId={event.id} />
    </div>
  );
}

export function EventActions({ event }: { event: RiskEvent }) {
  const { feed } = useHouse();
  const change = useChange(event);
  async function remove() {
    await send("DELETE", `/api/events/${event.id}`);
    goBack();
    feed.tell({ kind: "deleted", id: event.id });
  }
  return (
    <div class="row">
      <NotForSitters>
        <LinkButton icon={History} href={playbackLink(event.camera_id, Date.parse(event.started_at))}>
          Before and after
        </LinkButton>
        <ParcelButton event={event} />
        {event.snapshot_url && (
          <LinkButton icon={Images} href={`#/similar?event_id=${event.id}`}>
            More like this
          </LinkButton>
        )}
        <SomeoneIKnow event={event} />
        <NotAPerson event={event} />
      </NotForSitters>
      <SnoozeButton cameraId={event.camera_id} />
      <Button icon={Bookmark} pressed={event.kept} onClick={() => change({ kept: !event.kept })}>
        Keep for ever
      </Button>
      {event.snapshot_url && (
        <LinkButton icon={Download} href={event.snapshot_url} download="">
          Picture
        </LinkButton>
      )}
      {event.clip_url && (
        <LinkButton icon={Download} href={event.clip_url} download="">
          Clip
        </LinkButton>
      )}
      <NotForSitters>
        <ConfirmButton
          icon={Trash2}
          look="danger"
          text="Delete"
          title="Delete this event?"
          confirm="Delete"
          onConfirm={remove}
        >
          {event.kept && <strong>You chose to keep this event for ever. </strong>}
          Its pictures and its clip go with it, but not what its camera records round the clock. This cannot
          be undone.
        </ConfirmButton>
      </NotForSitters>
    </div>
  );
}
