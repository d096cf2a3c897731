/** What the server sends about alerts. */

import type { Hours, Level, Mode, Zone } from "./types";

export interface Rule {
  on: "risk" | "tampering" | "offline" | "at_door" | "parcel" | "vehicle" | "ring" | "member_home";
  min_level: Level;
  camera_ids: number[];
  /** The names of its zones. Left out of a request, so that the ids decide. */
  zones?: string[];
  zone_ids: string[];
  modes: Mode[];
  /** Without it, a rule for home or away applies at night too. */
  exact_modes: boolean;
  hours: Hours | null;
  channel_ids: number[];
}

export interface Alerting {
  rules: Rule[];
  recap_at: string | null;
}

export interface Snooze {
  camera_id: number | null;
  until: string;
  is_personal: boolean;
  account_id: number | null;
  account: string | null;
  lets_critical_through: boolean;
}

export type Replies = "direct" | "topic" | "off";

export interface Channel {
  id: number;
  name: string;
  service: string;
  with_picture: boolean;
  enabled: boolean;
  account_id: number | null;
  replies: Replies;
  problem: string | null;
  last_sent_at: string | null;
  recipient: string | null;
  lacks_chat: boolean;
  can_ring: boolean;
  confirmed_at: string | null;
  secret: string | null;
}

/** Why a rule, by its place in the list, or an expected visit, by its id, cannot do what it says. */
export interface SetupProblems {
  rules: (string | null)[];
  visits: Record<number, string>;
}

export interface ProposedChange {
  camera_id?: number;
  channel_id?: number;
  remove?: boolean;
  switch_off?: boolean;
  zones?: Zone[];
  rules?: Rule[];
  time_zone?: string;
  away_schedule?: Hours[];
  retention?: object;
}

export interface Delivery {
  channel_id: number;
  channel: string;
  state: "pending" | "sent" | "replaced" | "snoozed" | "failed";
  attempts: number;
  problem: string | null;
}

export interface Alert {
  id: string;
  at: string;
  title: string;
  event_id: number | null;
  deliveries: Delivery[];
}
