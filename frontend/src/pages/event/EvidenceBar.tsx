import { Play } from "lucide-preact";
import type { Evidence, RiskEvent } from "../../api/types";
import { percent, sentence, signed } from "../../words/text";
import { type Cue, clipTime, cueFor, secondsInClip } from "./Moments";
import { SimilarEvent } from "./SimilarEvent";
import { WindowPicture } from "./WindowPicture";
import "./EvidenceBar.css";

const THRESHOLDS = [
  [30, "Medium"],
  [60, "High"],
  [85, "Critical"],
] as const;

/** Each line with the stretch of the scale that it covers. What raises comes first, so none starts below 0. */
function laidOut(evidence: Evidence[]) {
  let sum = 0;
  return evidence
    .toSorted((a, b) => Number(a.points < 0) - Number(b.points < 0))
    .map((line) => {
      sum += line.points;
      return { ...line, from: Math.min(sum, sum - line.points), size: Math.abs(line.points) };
    });
}

function Words({ text, seconds, onCue }: { text: string; seconds?: number; onCue: (cue: Cue) => void }) {
  if (seconds === undefined) return <span>{text}</span>;
  return (
    <button type="button" class="timed-line" onClick={() => onCue(cueFor(seconds))}>
      {text}{" "}
      <span>
        <Play /> {clipTime(seconds)}
      </span>
    </button>
  );
}

export function EvidenceBar({ event, onCue }: { event: RiskEvent; onCue: (cue: Cue) => void }) {
  const lines = laidOut(event.evidence);
  const scale = Math.max(100, ...lines.map(({ from, size }) => from + size));
  const stretch = (line: (typeof lines)[number], index?: number) => (
    <i
      key={index}
      class={line.points < 0 ? "lowers" : ""}
      style={{ left: percent(line.from / scale), width: percent(line.size / scale) }}
    />
  );
  return (
    <div class="evidence" data-tone={event.risk_level}>
      <div
        class="evidence-bar"
        role="img"
        aria-label={`The lines below add up to ${event.risk_score} of 100`}
      >
        {lines.filter((line) => line.points).map(stretch)}
        {THRESHOLDS.map(([score, name]) => (
          <small key={name} style={{ left: percent(score / scale) }}>
            {name}
          </small>
        ))}
      </div>
      <ul>
        {lines.map((line, index) => (
          <li key={index}>
            <div class="beside-window">
              {line.similar_events.map((id) => (
                <SimilarEvent key={id} id={id} />
              ))}
              {line.picture && <WindowPicture eventId={event.id} name={line.picture} title={line.text} />}
              <Words text={line.text} seconds={secondsInClip(event, line)} onCue={onCue} />
            </div>
            <b>{signed(line.points)}</b>
            <span class="evidence-step">{stretch(line)}</span>
          </li>
        ))}
      </ul>
      <p class="row spread">
        <strong>{sentence(event.risk_level)} risk</strong>
        <strong>{event.risk_score}</strong>
      </p>
    </div>
  );
}
