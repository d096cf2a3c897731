import { useEffect, useRef, useState } from "preact/hooks";
import { nextWithin, type Overview, type Span } from "./recording";

const TICK_MS = 100;
const LEAD_MS = 2000; // Of stillness that is shown before and after something moves.

export interface Playhead {
  at: number;
  isPlaying: boolean;
  speed: number;
  skipsStill: boolean;
  /** The cameras whose video is still on its way. The clock waits for them, so that all stay in step. */
  waiting: Set<number>;
}

/** The one clock that every camera's video follows. It jumps over gaps, and stops where video ends. */
export function usePlayhead(start: number) {
  const [playhead, setPlayhead] = useState<Playhead>(() => ({
    at: start,
    isPlaying: false,
    speed: 1,
    skipsStill: false,
    waiting: new Set(),
  }));
  const shown = useRef<{ overviews?: Overview[]; dayEnd: number }>({ dayEnd: 0 });

  useEffect(() => {
    if (!playhead.isPlaying) return;
    let before = performance.now();
    const timer = setInterval(() => {
      const elapsedMs = Math.min(performance.now() - before, 10 * TICK_MS);
      before = performance.now();
      setPlayhead((old) => advanced(old, elapsedMs, shown.current));
    }, TICK_MS);
    return () => clearInterval(timer);
  }, [playhead.isPlaying]);

  const change = (fields: Partial<Playhead>) => setPlayhead((old) => ({ ...old, ...fields }));
  return { playhead, change, shown };
}

function advanced(
  old: Playhead,
  elapsedMs: number,
  { overviews, dayEnd }: { overviews?: Overview[]; dayEnd: number },
) {
  if (!overviews || old.waiting.size > 0) return { ...old };
  const at = old.at + elapsedMs * old.speed;
  const recorded = overviews.flatMap((each) => each.recorded);
  const moving = overviews
    .flatMap((each) => [...each.motion, ...each.events.map((event) => event.span)])
    .map(([since, until]): Span => [since - LEAD_MS, until + LEAD_MS]);
  const wanted = old.skipsStill ? nextWithin(moving, at) : at;
  const next = wanted && nextWithin(recorded, wanted);
  if (next) return { ...old, at: next };
  const goesOnTomorrow = recorded.some(([, until]) => until >= dayEnd);
  return goesOnTomorrow ? { ...old, at: Math.max(at, dayEnd) } : { ...old, isPlaying: false };
}
