import { useMemo, useRef } from "preact/hooks";
import { useClock } from "../../shell/house";
import { percent } from "../../words/text";
import type { Overview, Span } from "./recording";

const LABELS = 4;

interface Props {
  day: Span;
  /** How much of the day the bar shows. */
  lengthMs: number;
  at: number;
  overviews: Overview[] | undefined;
  onSeek: (at: number) => void;
}

/** A lane for each camera, with its video, motion and events. A slider lies over them all. */
export function DayBar({ day, lengthMs, at, overviews, onSeek }: Props) {
  const clock = useClock();
  const [since, until] = useWindow(day, lengthMs, at);
  const lanes = useMemo(() => {
    const marks = (spans: Span[], kind: string, tones: string[] = []) =>
      spans.map(
        ([from, to], index) =>
          from < until &&
          to >= since && (
            <i
              key={`${kind} ${index}`}
              class={kind}
              data-tone={tones[index]}
              style={{
                left: percent((from - since) / (until - since)),
                width: percent((to - from) / (until - since)),
              }}
            />
          ),
      );
    return overviews?.map(({ recorded, motion, events }, lane) => (
      <div key={lane} class="lane">
        {marks(recorded, "has-video")}
        {marks(motion, "has-motion")}
        {marks(
          events.map(({ span }) => span),
          "has-event",
          events.map(({ level }) => level),
        )}
      </div>
    ));
  }, [overviews, since, until]);

  return (
    <div class="day-bar">
      <div class="lanes">
        {lanes ?? <div class="lane" />}
        <b style={{ left: percent((at - since) / (until - since)) }} />
        <input
          type="range"
          aria-label="Time"
          aria-valuetext={clock.exactTime(at)}
          min={0}
          max={(until - since) / 1000 - 1}
          value={(at - since) / 1000}
          onInput={(event) => onSeek(since + event.currentTarget.valueAsNumber * 1000)}
        />
      </div>
      <div class="bar-times" aria-hidden="true">
        {Array.from({ length: LABELS }, (_, step) => (
          <small key={step}>{clock.time(since + (step * (until - since)) / LABELS)}</small>
        ))}
      </div>
    </div>
  );
}

/** The part of the day that is shown. It stands still for as long as it holds the playhead. */
function useWindow(day: Span, lengthMs: number, at: number): Span {
  const kept = useRef<Span>([0, 0]);
  const length = Math.min(lengthMs, day[1] - day[0]);
  const [since, until] = kept.current;
  if (until - since !== length || at < since || at >= until) {
    const step = length / LABELS;
    const start = day[0] + Math.round((at - length / 2 - day[0]) / step) * step;
    const inDay = Math.min(Math.max(start, day[0]), day[1] - length);
    kept.current = [inDay, inDay + length];
  }
  return kept.current;
}
