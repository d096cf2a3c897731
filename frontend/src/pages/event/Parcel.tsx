import { Package, Play } from "lucide-preact";
import { request } from "../../api/client";
import type { RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { LinkButton } from "../../ui/Button";
import { DialogButton } from "../../ui/Dialog";
import { Loaded } from "../../ui/States";
import { FoundChanges } from "../playback/ChangeSearch";
import { type Changes, playbackLink } from "../playback/recording";

const LEAD_MS = 10_000;

// Two days of video take longer to search than an ordinary request may.
const getPatiently = async (path: string): Promise<Changes> => (await request("GET", path)).json();

export function ParcelButton({ event }: { event: RiskEvent }) {
  if (!event.parcel_left) return null;
  return (
    <DialogButton icon={Package} text="Is it still there?" title="Is it still there?">
      {() => <Answer event={event} />}
    </DialogButton>
  );
}

function Answer({ event }: { event: RiskEvent }) {
  const load = useLoad(`/api/events/${event.id}/parcel`, { read: getPatiently });
  return (
    <Loaded load={load}>
      {(found) => (
        <>
          <strong>
            {found.changes.length
              ? "That spot has changed since."
              : "It was there when the camera last recorded."}
          </strong>
          <FoundChanges
            cameraId={event.camera_id}
            found={found}
            buttons={({ before_at }) => (
              <LinkButton icon={Play} href={playbackLink(event.camera_id, Date.parse(before_at) - LEAD_MS)}>
                Watch
              </LinkButton>
            )}
          />
        </>
      )}
    </Loaded>
  );
}
