import { Hd, History, Settings } from "lucide-preact";
import { useCallback, useState } from "preact/hooks";
import type { Camera, EventPage } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useRefreshOnNews } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { LevelBadge } from "../../ui/Badge";
import { Button, LinkButton } from "../../ui/Button";
import { EventMarks } from "../../ui/EventMarks";
import { Page, Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";
import { Thumbnail } from "../../ui/Thumbnail";
import { CameraHealth } from "../cameras/Live";
import { playbackLink } from "../playback/recording";
import { useLiveConnection } from "./connection";
import { LiveVideo } from "./LiveVideo";
import { Stage } from "./Stage";
import { UploadProgress } from "./UploadProgress";

const EVENTS_SHOWN = 6;

export function LivePage({ camera, back }: { camera: Camera; back: { href: string; label: string } }) {
  const [isLarge, setLarge] = useState(false);
  const [note, setNote] = useState<string>();
  const connection = useLiveConnection(camera.enabled ? [camera.id] : [], isLarge);
  const onUnplayable = useCallback(() => {
    setLarge(false);
    setNote(
      isLarge
        ? "This browser cannot play the large stream. Most can if the camera is set to H.264."
        : "This is shown as one picture a second. Moving video needs a camera that sends H.264.",
    );
  }, [isLarge]);
  const buttons = (
    <>
      {camera.large_url && (
        <Button icon={Hd} label="Large stream" pressed={isLarge} onClick={() => setLarge(!isLarge)} />
      )}
      <NotForSitters>
        <LinkButton icon={History} href={playbackLink(camera.id)}>
          Playback
        </LinkButton>
        <LinkButton icon={Settings} href={`#/cameras/${camera.id}/settings`}>
          Zones and settings
        </LinkButton>
      </NotForSitters>
    </>
  );
  const problem = camera.status?.condition !== "offline" && camera.status?.problem;
  return (
    <Page title={camera.name} back={back} actions={<CameraHealth camera={camera} />}>
      <div class="split">
        <div class="stack">
          <Stage beside={buttons}>
            {(showsBoxes) => (
              <LiveVideo
                camera={camera}
                connection={connection}
                showsBoxes={showsBoxes}
                onUnplayable={onUnplayable}
              />
            )}
          </Stage>
          {problem && <Notice tone="medium">{problem}</Notice>}
          <UploadProgress camera={camera} />
          {note && <p class="muted small">{note}</p>}
        </div>
        <RecentEvents camera={camera} />
      </div>
    </Page>
  );
}

function RecentEvents({ camera }: { camera: Camera }) {
  const clock = useClock();
  const recent = useLoad<EventPage>(`/api/events?camera_id=${camera.id}&limit=${EVENTS_SHOWN}`);
  useRefreshOnNews(recent.reload);
  const all = (
    <LinkButton look="quiet" href={`#/?camera_id=${camera.id}`}>
      All its events
    </LinkButton>
  );
  return (
    <Section title="Recent events" actions={all}>
      <Loaded load={recent}>
        {({ items }) =>
          items.length === 0 ? (
            <p class="muted">This camera has no events yet.</p>
          ) : (
            <ul class="siblings columns">
              {items.map((event) => (
                <li key={event.id}>
                  <a href={`#/events/${event.id}`} title={event.summary}>
                    <Thumbnail event={event} />
                    <span class="small">{clock.dayAndTime(event.started_at)}</span>
                    <span class="row">
                      <LevelBadge level={event.risk_level} score={event.risk_score} />
                      <EventMarks event={event} />
                    </span>
                  </a>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Section>
  );
}
