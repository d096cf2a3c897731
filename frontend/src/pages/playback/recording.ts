/** What is recorded, in milliseconds, and the addresses of its video and pictures. */

import { get } from "../../api/client";
import type { Box, Level } from "../../api/types";

export type Span = [since: number, until: number];
type SentSpan = [since: string, until: string];

export interface Overview<S = Span> {
  recorded: S[];
  large: S[];
  motion: S[];
  events: { id: number; span: S; level: Level }[];
}

export interface Changes {
  region: Box;
  searched: SentSpan;
  changes: { at: string; before_at: string; after_at: string }[];
}

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
const CHUNK_MS = 30_000;

export const iso = (moment: number) => new Date(moment).toISOString();
export const spanQuery = ([since, until]: Span) => `from=${iso(since)}&to=${iso(until)}`;
const parsed = ([since, until]: SentSpan): Span => [Date.parse(since), Date.parse(until)];

/** Reads several cameras' overviews at once, from their paths with spaces between. */
export function getOverviews(paths: string): Promise<Overview[]> {
  return Promise.all(
    paths.split(" ").map(async (path) => {
      const { recorded, large, motion, events } = await get<Overview<SentSpan>>(path);
      return {
        recorded: recorded.map(parsed),
        large: large.map(parsed),
        motion: motion.map(parsed),
        events: events.map((event) => ({ ...event, span: parsed(event.span) })),
      };
    }),
  );
}

export function overviewPaths(cameraIds: number[], span: Span): string {
  return cameraIds.map((id) => `/api/cameras/${id}/recording?${spanQuery(span)}`).join(" ");
}

export function picturePath(cameraId: number, at: number, sizePx: number): string {
  return `/api/cameras/${cameraId}/recording.jpg?at=${iso(at)}&size=${sizePx}`;
}

export function playbackLink(cameraId: number, at?: number): string {
  return `#/playback?camera=${cameraId}${at === undefined ? "" : `&at=${iso(at)}`}`;
}

/** The piece of video that shows a moment. It holds no gap, so that its time is the clock's. */
export function chunkAt(recorded: Span[], at: number): Span | undefined {
  const span = recorded.find(([since, until]) => since <= at && at < until);
  const start = Math.floor(at / CHUNK_MS) * CHUNK_MS;
  return span && [Math.max(span[0], start), Math.min(span[1], start + CHUNK_MS)];
}

/** The moment itself if a span holds it, or else the start of the next span. */
export function nextWithin(spans: Span[], at: number): number | undefined {
  const starts = spans.filter(([, until]) => at < until).map(([since]) => Math.max(since, at));
  return starts.length ? Math.min(...starts) : undefined;
}
