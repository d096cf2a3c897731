import type { Level, RiskEvent } from "../../api/types";

export type Kind = "shadow" | "replay" | "ab";
export type Side = "control" | "candidate";

export interface Setup {
  version: number;
  url: string | null;
  model: string | null;
}

export interface Version {
  number: number;
  name: string;
  text_hash: string;
}

export interface VersionText extends Version {
  system: string;
  user: string;
  questions: string;
  sentences: string;
}

export interface Experiment extends Record<Side, Setup> {
  id: number;
  kind: Kind;
  state: "running" | "finished" | "stopped" | "switched_off" | "promoted" | "rolled_back";
  share: number | null;
  started_at: string;
  problem: string | null;
}

export interface Progress {
  done: number;
  waiting: number;
  dropped: number;
}

export interface Overview {
  live: Setup;
  roll_back_to: Setup | null;
  versions: Version[];
  problems: string[];
  experiments: (Experiment & { progress: Progress })[];
  toggles: { at: string; actor: string; text: string }[];
}

export interface Rate {
  count: number;
  total: number;
  share: number | null;
  low: number;
  high: number;
}

export interface Figures {
  levels: Record<Level, Rate>;
  mean_score: number | null;
  median_latency_s: number | null;
  p95_latency_s: number | null;
  mean_prompt_tokens: number | null;
  mean_completion_tokens: number | null;
  unusable: Rate;
  false_alarms: Rate;
  misses: Rate;
}

export interface Answer {
  score: number;
  level: Level;
  model_score: number | null;
  summary: string;
  reasoning: string;
}

export interface Disagreement extends Record<Side, Answer> {
  event: RiskEvent;
}

export interface Comparison extends Record<Side, Figures> {
  experiment: Experiment;
  progress: Progress;
  usual_shares: Record<Level, number>;
  agreement: Rate;
  disagreements: Disagreement[];
  winner: Side | null;
  conclusion: string;
  caveats: string[];
}
