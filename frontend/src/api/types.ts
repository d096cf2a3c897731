/** What the server sends. `/docs` describes every field. */

import type { Account } from "./accounts";

export const LEVELS = ["low", "medium", "high", "critical"] as const;
export const LABELS = ["person", "animal", "car", "truck", "bus", "motorcycle", "bicycle"] as const;

export const SPECIES = ["cat", "dog", "bird", "horse", "sheep", "cow"];

export type Level = (typeof LEVELS)[number];
export type Label = (typeof LABELS)[number];
export type Mode = "home" | "night" | "away";
export type Feedback = "right" | "false_alarm" | "more_serious" | "ours";
export type Point = [x: number, y: number];
export type Box = [x1: number, y1: number, x2: number, y2: number];

export interface Evidence {
  code: string;
  points: number;
  text: string;
  at_s: number | null;
  picture: string | null;
  similar_events: number[];
}

export interface Track {
  id: number;
  label: Label;
  parked: boolean;
  path: Point[];
  attributes: { plate: string | null; species: string | null; upper_colour: string | null };
}

export interface OwnerQuestion {
  text: string;
  tag: string;
  alert: boolean;
  threshold: number;
  region: Box | null;
}

export interface RiskEvent {
  id: number;
  incident_id: number;
  camera_id: number;
  camera: string;
  started_at: string;
  ended_at: string;
  status: "provisional" | "final";
  scored_by: "evidence" | "llm";
  risk_score: number;
  risk_level: Level;
  summary: string;
  reasoning: string;
  evidence: Evidence[];
  tracks: Track[];
  zones: string[];
  matches: { kind: string; name: string; track_id: number | null; certain: boolean }[];
  mode: Mode;
  caption: string | null;
  answers: (OwnerQuestion & { probability: number })[];
  tags: string[];
  caveats: string[];
  feedback: Feedback | null;
  reviewed_at: string | null;
  kept: boolean;
  lacks_media: boolean;
  parcel_left: boolean;
  snapshot_url: string | null;
  snapshot_boxes: [trackId: number, box: Box][];
  clip_url: string | null;
  clip_started_at: string | null;
}

export interface EventPage {
  items: RiskEvent[];
  next: string | null;
}

export type ZoneKind = "public" | "yard" | "driveway" | "entry" | "indoor" | "ignore";

export interface Zone {
  /** A zone that has not been saved has none. */
  id?: string;
  name: string;
  kind: ZoneKind;
  corners: Point[];
  is_door?: boolean;
}

export type Condition =
  | "ok"
  | "connecting"
  | "ended"
  | "off"
  | "private"
  | "offline"
  | "frozen"
  | "covered"
  | "blinded"
  | "turned_away"
  | "out_of_focus"
  | "blanked";

export type RecordWhen = "events" | "always";
export type Rotation = 0 | 90 | 180 | 270;

export interface Mounting {
  rotate: Rotation;
  aspect: string | null;
}

export interface Camera extends Mounting {
  id: number;
  name: string;
  url: string;
  large_url: string | null;
  sound: boolean;
  record: RecordWhen;
  record_large: RecordWhen;
  masks: Point[][];
  loop: boolean;
  enabled: boolean;
  note: string;
  zones: Zone[];
  pans: boolean;
  off_in: Mode[];
  not_a_person: Box[];
  questions: OwnerQuestion[];
  status: {
    condition: Condition;
    since: string;
    problem: string | null;
    lost_share: number | null;
    backlog: { read: number; total: number } | null;
  } | null;
}

/** A weekly stretch of local time. Monday is 0. */
export interface Hours {
  start: string;
  end: string;
  days: number[];
}

export interface Home {
  time_zone: string;
  quiet_hours: Hours | null;
  away_schedule: Hours[];
  night_schedule: Hours[];
  /** Null means every indoor zone. */
  night_zone_ids: string[] | null;
  follows_presence: boolean;
  entry_delay_s: number;
  faces_enabled: boolean;
  mode: Mode;
}

export interface Member {
  id: number;
  name: string;
  topic: string;
  faces: number;
  presence: "home" | "out" | "unknown";
  reported_at: string | null;
  has_address: boolean;
  problem: string | null;
}

export type Excuse = "vehicle" | "indoors";

export interface Routine {
  name: string;
  camera_id: number;
  zone_ids: string[];
  hours: Hours;
  excuses: Excuse[];
}

export interface Sensor {
  name: string;
  kind: "door" | "doorbell" | "motion" | "smoke";
  camera_id: number | null;
  topic: string;
  armed_at_night: boolean;
  on?: boolean | null;
  reported_at?: string | null;
  problem?: string | null;
}

export interface Household {
  members: Member[];
  vehicles: { id: number; name: string; plate: string; problem: string | null }[];
  pets: { id: number; name: string; species: string }[];
  visits: {
    id: number;
    name: string;
    hours: Hours;
    people: number;
    camera_ids: number[];
    excuses: Excuse[];
  }[];
  routines: (Routine & { id: number; in_words: string })[];
}

export interface Problem {
  part: string;
  message: string;
}

export interface Marks {
  grade: "unexamined" | "passed" | "failed";
  questions: number;
  answered: number;
  right: number;
  alarms_missed: number;
  false_alarms: number;
}

export interface ModelStatus {
  state: "absent" | "downloading" | "cold" | "warming" | "warm" | "down";
  name: string | null;
  problem: string | null;
  progress: number | null;
  exam: Marks | null;
}

export interface Health {
  status: "ok" | "degraded" | "down";
  problems: Problem[];
  notes: Problem[];
  models: Record<string, ModelStatus>;
  queue: { open: number; closed: number; awaiting_model: number; set_aside: number; oldest_s: number } | null;
}

export interface Session {
  credential_id: number | null;
  has_password: boolean;
  needs_old_password: boolean;
  account: Account | null;
  time_zone: string;
}
