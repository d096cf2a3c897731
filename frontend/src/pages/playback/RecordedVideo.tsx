import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { getPicture, messageOf, served } from "../../api/client";
import { NoPicture, Screen, useBlobUrl } from "../../ui/Screen";
import { chunkAt, type Overview, picturePath, type Span, spanQuery } from "./recording";
import type { Playhead } from "./usePlayhead";

const FASTEST_VIDEO = 4; // Beyond it, key frames are shown, which any phone keeps up with.
const MOVING_PX = 480;
const RESTING_PX = 1280;
const RESTS_AFTER_MS = 250;
const OUT_OF_STEP_S = 0.35;

interface Props {
  camera: { id: number; name: string };
  overview: Overview | undefined;
  playhead: Playhead;
  isSharp: boolean;
  /** What lies over the picture. */
  children?: ComponentChildren;
}

/** One camera at the playhead's moment: a picture at once, and video over it while it plays. */
export function RecordedVideo({ camera, overview, playhead, isSharp, children }: Props) {
  const { at, isPlaying, speed } = playhead;
  const recorded = overview?.recorded ?? [];
  const chunk = chunkAt(recorded, at);
  const pathOf = (span: Span) =>
    `/api/cameras/${camera.id}/recording.mp4?${spanQuery(span)}${isSharp ? "" : "&stream=small"}`;
  const [failed, setFailed] = useState<string>();
  // A pause keeps the video's own frame, which is more exact than a key frame.
  const played = useRef<string>(undefined);
  if (!isPlaying && chunk && played.current !== pathOf(chunk)) played.current = undefined;
  if (isPlaying) played.current = chunk && speed <= FASTEST_VIDEO ? pathOf(chunk) : undefined;
  const hasVideo = chunk && played.current && played.current !== failed;
  const upcoming = hasVideo && isPlaying && chunkAt(recorded, chunk[1]);
  const picture = useKeyFrame(camera.id, chunk && (hasVideo ? chunk[0] : at));

  return (
    <Screen>
      {chunk && picture.url && !picture.error ? (
        <img src={picture.url} alt={`Recorded by ${camera.name}`} draggable={false} />
      ) : (
        <NoPicture>
          {(chunk && picture.error) ||
            (chunk || !overview ? "Loading…" : "Nothing is recorded at this time.")}
        </NoPicture>
      )}
      {[hasVideo && chunk, upcoming].map(
        (span) =>
          span && (
            <Chunk
              key={pathOf(span)}
              path={pathOf(span)}
              span={span}
              cameraId={camera.id}
              playhead={span === chunk ? playhead : undefined}
              onError={() => setFailed(pathOf(span))}
            />
          ),
      )}
      {children}
    </Screen>
  );
}

interface ChunkProps {
  path: string;
  span: Span;
  cameraId: number;
  /** Without it, the video only loads. */
  playhead: Playhead | undefined;
  onError: () => void;
}

function Chunk({ path, span, cameraId, playhead, onError }: ChunkProps) {
  const video = useRef<HTMLVideoElement>(null);
  const waiting = playhead?.waiting;
  useEffect(() => () => void waiting?.delete(cameraId), [waiting, cameraId]);
  useEffect(() => {
    const element = video.current;
    if (!element || !playhead) return;
    const { at, isPlaying, speed, waiting } = playhead;
    const isReady = element.ended || element.readyState >= element.HAVE_CURRENT_DATA;
    waiting[isReady ? "delete" : "add"](cameraId);
    const dueS = Math.min((at - span[0]) / 1000, element.duration || Infinity);
    if (!element.seeking && Math.abs(element.currentTime - dueS) > OUT_OF_STEP_S * (isPlaying ? speed : 0.5))
      element.currentTime = dueS;
    element.playbackRate = Math.min(speed, FASTEST_VIDEO);
    // An iPhone loads nothing until it is asked to play.
    if (!isPlaying || (isReady && waiting.size > 0)) element.pause();
    else if (element.paused && !element.ended) element.play().catch(() => {});
  });
  return (
    <video
      ref={video}
      class="recorded"
      src={served(path)}
      hidden={!playhead}
      preload="auto"
      muted
      playsInline
      onError={onError}
    />
  );
}

/** Asks for one picture at a time, always for the latest moment: small while that moves, and large at rest. */
function useKeyFrame(cameraId: number, at: number | undefined) {
  const [picture, setPicture] = useState<{ blob?: Blob; error?: string }>({});
  const asked = useRef<{ wanted?: string; isBusy: boolean }>({ isBusy: false });
  useEffect(() => {
    if (at === undefined) return;
    async function ask(sizePx: number) {
      const mine = asked.current;
      mine.wanted = picturePath(cameraId, at as number, sizePx);
      if (mine.isBusy) return;
      mine.isBusy = true;
      for (let path: string | undefined; path !== mine.wanted; ) {
        path = mine.wanted;
        setPicture(
          await getPicture(path).then(
            (blob) => ({ blob }),
            (error) => ({ error: messageOf(error) }),
          ),
        );
      }
      mine.isBusy = false;
    }
    ask(MOVING_PX);
    const timer = setTimeout(() => ask(RESTING_PX), RESTS_AFTER_MS);
    return () => clearTimeout(timer);
  }, [cameraId, at]);
  return { url: useBlobUrl(picture.blob), error: picture.error };
}
