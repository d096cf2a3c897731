import { Image, Play, Scan } from "lucide-preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { served } from "../../api/client";
import type { RiskEvent } from "../../api/types";
import { Button } from "../../ui/Button";
import { NoPicture, Screen } from "../../ui/Screen";
import { Marks } from "./Marks";
import { type Cue, MomentMarks } from "./Moments";

interface Props {
  event: RiskEvent;
  /** Where the clip is to play from. Without one, the picture is shown. */
  cue?: Cue;
  onCue: (cue: Cue | undefined) => void;
}

export function Viewer({ event, cue, onCue }: Props) {
  const showsClip = cue !== undefined;
  const video = useRef<HTMLVideoElement>(null);
  const [time, setTime] = useState({ nowS: 0, lengthS: 0 });
  const [showsMarks, setShowsMarks] = useState(true);
  const [broken, setBroken] = useState<string | null>(null);
  const url = showsClip ? event.clip_url : event.snapshot_url;

  useEffect(() => {
    if (!cue || !video.current) return;
    video.current.currentTime = cue.seconds;
    video.current.play().catch(() => {}); // The browser may insist on its own button.
    video.current.scrollIntoView({ block: "nearest" });
  }, [cue]);

  function follow({ currentTarget: { currentTime, duration } }: { currentTarget: HTMLVideoElement }) {
    setTime({ nowS: currentTime, lengthS: duration });
  }

  function content() {
    if (!url && event.lacks_media) return <NoPicture>Its picture was not in the backup.</NoPicture>;
    if (!url) return <NoPicture>No picture is kept of this event.</NoPicture>;
    if (url === broken)
      return <NoPicture>The {showsClip ? "clip cannot be played" : "picture cannot be loaded"}.</NoPicture>;
    if (showsClip)
      return (
        <video
          src={served(url)}
          ref={video}
          controls
          muted
          playsInline
          onTimeUpdate={follow}
          onDurationChange={follow}
          onError={() => setBroken(url)}
        />
      );
    return (
      <>
        <img src={served(url)} alt={`${event.camera}: ${event.summary}`} onError={() => setBroken(url)} />
        {showsMarks && <Marks event={event} />}
      </>
    );
  }

  function flip() {
    setBroken(null);
    onCue(showsClip ? undefined : { seconds: 0 });
  }

  return (
    <div class="stack tight">
      <Screen>{content()}</Screen>
      {showsClip && time.lengthS > 0 && <MomentMarks event={event} {...time} onCue={onCue} />}
      <div class="row spread">
        {event.clip_url || showsClip ? (
          <Button look="primary" icon={showsClip ? Image : Play} onClick={flip}>
            {showsClip ? "Show the picture" : "Play the clip"}
          </Button>
        ) : (
          <span class="muted small">
            {event.status === "provisional"
              ? "A clip follows when it is over"
              : event.lacks_media
                ? "Its clip was not in the backup"
                : "No clip"}
          </span>
        )}
        {!showsClip && url && (
          <Button look="quiet" icon={Scan} onClick={() => setShowsMarks(!showsMarks)}>
            {showsMarks ? "Hide marks" : "Show marks"}
          </Button>
        )}
      </div>
    </div>
  );
}
