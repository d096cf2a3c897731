/** Times on the household's clock, wherever the browser is, and of 24 hours as in alerts. A day is written `2026-01-13`. */

const DAY_MS = 86_400_000;
const QUARTER_MS = 900_000;
const CLOCK_CHANGES_MS = [-60, -30, 30, 60].map((minutes) => minutes * 60_000);

type Moment = string | number;

export class Clock {
  private readonly locale = navigator.language.match(/^en(-[A-Z]{2})?\b/)?.[0] ?? "en-GB";
  private readonly numeric: Intl.DateTimeFormat;
  private readonly short: Intl.DateTimeFormat;
  private readonly zoneName: Intl.DateTimeFormat;
  private readonly long: Intl.DateTimeFormat;

  constructor(zone: string) {
    const timeZone = isKnown(zone) ? zone : "UTC";
    this.numeric = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "short" });
    this.short = new Intl.DateTimeFormat(this.locale, {
      timeZone,
      hourCycle: "h23",
      hour: "2-digit",
      minute: "2-digit",
    });
    this.zoneName = new Intl.DateTimeFormat(this.locale, { timeZone, timeZoneName: "short" });
    this.long = new Intl.DateTimeFormat(this.locale, { timeZone: "UTC", dateStyle: "full" });
  }

  /** `2026-01-13 02:07` */
  stamp(moment: Moment): string {
    return this.numeric.format(new Date(moment));
  }

  day(moment: Moment = Date.now()): string {
    return this.stamp(moment).slice(0, 10);
  }

  /** With the zone's name where the clocks go back, and the same time comes twice. */
  time(moment: Moment): string {
    const date = new Date(moment);
    const time = this.short.format(date);
    if (!CLOCK_CHANGES_MS.some((change) => this.short.format(date.getTime() + change) === time)) return time;
    return `${time} ${this.zoneName.formatToParts(date).find((part) => part.type === "timeZoneName")?.value}`;
  }

  /** `02:07:31` */
  exactTime(moment: Moment): string {
    return this.time(moment).replace(
      /^\d+:\d+/,
      `$&:${`${new Date(moment).getUTCSeconds()}`.padStart(2, "0")}`,
    );
  }

  /** The moment of a local time such as `2026-01-13T02:07`. */
  moment(local: string): number {
    const wanted = Date.parse(`${local.slice(0, 16)}Z`);
    const nearer = (guess: number) => guess + wanted - Date.parse(`${this.stamp(guess).replace(" ", "T")}Z`);
    return nearer(nearer(wanted)) || Date.now();
  }

  /** When a day begins and ends. */
  spanOf(day: string): [since: number, until: number] {
    return [Date.parse(this.endOf(addDays(day, -1))), Date.parse(this.endOf(day))];
  }

  dayName(day: string): string {
    const today = this.day();
    if (day === today) return "Today";
    if (day === addDays(today, -1)) return "Yesterday";
    return this.long.format(new Date(day)).replace(new RegExp(`,? ${today.slice(0, 4)}`), "");
  }

  /** The moment at which a day ends. */
  endOf(day: string): string {
    // Every zone's offset is a whole number of quarter hours, and under 15 hours.
    let moment = Date.parse(addDays(day, 1)) - 60 * QUARTER_MS;
    while (this.day(moment) <= day) moment += QUARTER_MS;
    return new Date(moment).toISOString();
  }

  dayAndTime(moment: Moment): string {
    return `${this.dayName(this.day(moment))}, ${this.time(moment)}`;
  }
}

function isKnown(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}

export function isDay(text: string | null | undefined): text is string {
  return /^\d{4}-\d\d-\d\d$/.test(text ?? "") && !Number.isNaN(Date.parse(text ?? ""));
}

export function addDays(day: string, days: number): string {
  return new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
}
