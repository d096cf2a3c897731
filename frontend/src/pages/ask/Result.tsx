import { Shield, ShieldAlert, ShieldCheck } from "lucide-preact";
import { Badge } from "../../ui/Badge";
import { Item } from "../../ui/Item";
import { ErrorNotice, Notice } from "../../ui/States";
import { count, dotted, sentence } from "../../words/text";
import type { Inspection } from "./types";

const GUARD_LOOKS = {
  safe: { tone: "low", icon: ShieldCheck },
  flagged: { tone: "high", icon: ShieldAlert },
  unchecked: { tone: "plain", icon: Shield },
} as const;

export function Verdict({ result }: { result: Inspection | null }) {
  if (!result) return <Badge tone="info">Running</Badge>;
  if (result.status === "not_inspected") return <Badge tone="medium">Not inspected</Badge>;
  return <Badge {...GUARD_LOOKS[result.guard.status]}>{sentence(result.guard.status)}</Badge>;
}

export function Result({ result }: { result: Inspection }) {
  const { guard, answer, findings, latency_s, prompt_tokens, completion_tokens, tokens_per_s } = result;
  return (
    <>
      <div class="row spread">
        <strong>{result.model ?? "The model"}</strong>
        <Verdict result={result} />
      </div>
      {guard.status === "flagged" && (
        <Notice tone="high" icon={ShieldAlert}>
          Flagged by {guard.tier === "model" ? "Llama Guard" : "keywords"}:{" "}
          {guard.categories.map(({ name }) => name).join(", ")}
        </Notice>
      )}
      <ErrorNotice message={result.problems.join("; ")} />
      {answer ? (
        <Structured answer={answer} words={guard.words} />
      ) : (
        <Marked text={result.text} words={guard.words} />
      )}
      {findings.length > 0 && (
        <ul class="list">
          {findings.map(({ finding, source, start_s, end_s }, index) => (
            <Item
              key={index}
              title={sentence(finding)}
              detail={dotted(
                source,
                start_s !== null && `${start_s.toFixed(1)} to ${end_s?.toFixed(1) ?? "the end"} s`,
              )}
            />
          ))}
        </ul>
      )}
      <p class="muted small">
        {dotted(
          `${latency_s.toFixed(1)} s`,
          prompt_tokens !== null && `${prompt_tokens} tokens in, ${completion_tokens} out`,
          tokens_per_s && `${tokens_per_s.toFixed(1)} tokens/s`,
          result.pictures_left_out && `${count(result.pictures_left_out, "picture")} left out`,
          guard.note,
          guard.status === "unchecked" &&
            guard.tier &&
            "No listed word found, but only Llama Guard can call an answer safe",
        )}
      </p>
    </>
  );
}

/** With the flagged words highlighted. */
export function Marked({ text, words }: { text: string; words: string[] }) {
  const escaped = words
    .toSorted((a, b) => b.length - a.length)
    .map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  // Safari before 16.4 has no lookbehind, so the character before a word is a piece of its own.
  const pieces = words.length
    ? text.split(new RegExp(`(^|[^a-z])(${escaped.join("|")})(?![a-z])`, "i"))
    : [text];
  return (
    <p class="answer-text">
      {pieces.map((piece, index) => (index % 3 === 2 ? <mark key={index}>{piece}</mark> : piece))}
    </p>
  );
}

function inWords(value: unknown): string {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (Array.isArray(value)) return value.map(inWords).join("; ") || "None";
  if (typeof value !== "object" || value === null) return `${value ?? "None"}`;
  const { detected, confidence, picture: _, ...rest } = value as Record<string, unknown>;
  return dotted(
    detected !== undefined && (detected ? "Detected" : "Not detected"),
    typeof confidence === "number" && `${Math.round(confidence * 100)} % sure`,
    ...Object.values(rest).map(inWords),
  );
}

/** A category's answer, whose shape is the owner's to define. */
function Structured({ answer, words }: { answer: Record<string, unknown>; words: string[] }) {
  return (
    <dl class="stack tight">
      {Object.entries(answer).map(([name, value]) => (
        <div key={name}>
          <dt class="muted small">{sentence(name)}</dt>
          <dd>
            <Marked text={inWords(value)} words={words} />
          </dd>
        </div>
      ))}
    </dl>
  );
}
