/** Events into incidents, incidents into days, and runs of low ones into folds. */

import type { RiskEvent } from "../../api/types";
import type { Clock } from "../../words/clock";
import type { Gap } from "./Gaps";

const ALWAYS_SHOWN = 3; // The newest, so that a quiet day does not look like a dead system.

export interface Incident {
  id: number;
  /** The worst alarm that awaits review, or else the one with the highest score. */
  lead: RiskEvent;
  /** The newest first. */
  events: RiskEvent[];
  /** Of the newest: `2026-01-13 02`. */
  hour: string;
}

export type Row =
  | { kind: "incident"; key: string; hour: string; incident: Incident }
  | { kind: "fold"; key: string; hour: string; incidents: Incident[]; isOpen: boolean }
  | { kind: "gap"; key: string; hour: string; gap: Gap };

export interface Day {
  day: string;
  incidents: Incident[];
}

export const isAlarm = (event: RiskEvent) =>
  event.risk_level === "high" || event.risk_level === "critical" || event.feedback === "more_serious";

export const awaitsReview = (event: RiskEvent) => isAlarm(event) && !event.feedback && !event.reviewed_at;

const urgency = (event: RiskEvent) => event.risk_score + (awaitsReview(event) ? 100 : 0);

/** As `Map.groupBy`, which older iPhones lack. */
export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    group.push(item);
    groups.set(keyOf(item), group);
  }
  return groups;
}

export class Grouper {
  // Asking the clock is most of the work, and an event's hour never changes.
  private readonly hours = new WeakMap<RiskEvent, string>();

  constructor(private readonly clock: Clock) {}

  days(events: RiskEvent[]): Day[] {
    const incidents = new Map<number, Incident>();
    for (const event of events) {
      const id = event.incident_id;
      const incident = incidents.get(id) ?? { id, lead: event, events: [], hour: this.hourOf(event) };
      incident.events.push(event);
      if (urgency(event) > urgency(incident.lead)) incident.lead = event;
      incidents.set(id, incident);
    }
    const byDay = groupBy(incidents.values(), (incident) => incident.hour.slice(0, 10));
    return [...byDay].map(([day, incidents]) => ({ day, incidents }));
  }

  private hourOf(event: RiskEvent): string {
    const hour = this.hours.get(event) ?? this.clock.stamp(event.started_at).slice(0, 13);
    this.hours.set(event, hour);
    return hour;
  }
}

export interface Folding {
  isNewestDay: boolean;
  /** Incidents whose fold has been opened. Null folds nothing. */
  opened: ReadonlySet<number> | null;
}

export function rowsOf(incidents: Incident[], { isNewestDay, opened }: Folding): Row[] {
  const rows: Row[] = [];
  let run: Incident[] = [];
  const show = (incident: Incident) =>
    rows.push({ kind: "incident", key: `${incident.id}`, hour: incident.hour, incident });

  function endRun() {
    const [newest, oldest] = [run[0], run.at(-1)];
    if (!newest || !oldest) return;
    const isOpen = run.some((incident) => opened?.has(incident.id));
    rows.push({ kind: "fold", key: `fold-${oldest.id}`, hour: newest.hour, incidents: run, isOpen });
    if (isOpen) run.forEach(show);
    run = [];
  }

  incidents.forEach((incident, index) => {
    if (opened && isQuiet(incident) && !(isNewestDay && index < ALWAYS_SHOWN)) {
      run.push(incident);
    } else {
      endRun();
      show(incident);
    }
  });
  endRun();
  return rows;
}

function isQuiet({ lead, events }: Incident): boolean {
  return (
    lead.risk_level === "low" && events.every((event) => event.feedback !== "more_serious" && !event.kept)
  );
}

interface DayRows {
  day: string;
  rows: Row[];
}

/** Where a gap stands among the events: at its end, or while it lasts, at the top. */
export function gapTime({ since, until, causes }: Gap): number {
  const staysOff = !until && causes[0] === "switched_off"; // It would stay at the top for ever.
  return staysOff ? Date.parse(since) : until ? Date.parse(until) : Date.now();
}

function rowTime(row: Row): number {
  if (row.kind === "gap") return gapTime(row.gap);
  const incident = row.kind === "fold" ? row.incidents[0] : row.incident;
  return Date.parse(incident?.events[0]?.started_at ?? "");
}

/** The days with the gaps among their rows. A gap adds its day if that has no events. */
export function withGaps(days: DayRows[], gaps: Gap[], clock: Clock): DayRows[] {
  const byDay = new Map(days.map(({ day, rows }) => [day, rows]));
  for (const gap of gaps) {
    const hour = clock.stamp(gapTime(gap)).slice(0, 13);
    const row: Row = { kind: "gap", key: `gap-${gap.since}-${gap.camera_ids}`, hour, gap };
    const rows = [...(byDay.get(hour.slice(0, 10)) ?? []), row];
    byDay.set(
      hour.slice(0, 10),
      rows.sort((a, b) => rowTime(b) - rowTime(a)),
    );
  }
  return [...byDay].map(([day, rows]) => ({ day, rows })).sort((a, b) => b.day.localeCompare(a.day));
}
