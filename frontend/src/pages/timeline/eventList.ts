import { get, messageOf } from "../../api/client";
import type { News } from "../../api/feed";
import type { EventPage, RiskEvent } from "../../api/types";

const PAGE_SIZE = 200;

const marksOf = (event: RiskEvent) =>
  `${event.feedback} ${event.reviewed_at} ${event.kept} ${event.risk_level}`;

/** The loaded part of the timeline. */
export class EventList {
  /** The newest first. Undefined until the first page has come. */
  events: RiskEvent[] | undefined;
  next: string | null = null;
  error: string | undefined;

  private readonly byId = new Map<number, { event: RiskEvent; at: number }>();
  private loading: { heardMeanwhile: News[] } | undefined;
  private oldestAt = -Infinity;
  private mayHaveNewMatches = false;
  private failedOlder = false;

  constructor(
    private readonly query: string,
    private readonly onChange: () => void,
  ) {}

  get isLoading(): boolean {
    return this.loading !== undefined;
  }

  restart(): Promise<void> {
    return this.load(null, (page) => {
      this.byId.clear();
      this.extend(page);
    });
  }

  async loadOlder(): Promise<void> {
    if (this.next && !this.loading) await this.load(this.next, (page) => this.extend(page));
  }

  retry(): Promise<void> {
    return this.failedOlder ? this.loadOlder() : this.restart();
  }

  /** Only the server knows whether a new event passes a filter. */
  async lookForMatches(): Promise<void> {
    if (!this.mayHaveNewMatches || this.loading) return;
    this.mayHaveNewMatches = false;
    await this.load(null, (page) => {
      const joinsUp = page.items.some((event) => this.byId.has(event.id));
      if (joinsUp) return this.add(page.items);
      this.byId.clear();
      this.extend(page);
    });
  }

  take(news: News): void {
    if (news.kind === "reset") return void this.restart();
    this.loading?.heardMeanwhile.push(news);
    if (!this.events) return;
    this.apply(news);
    this.publish();
  }

  private async load(cursor: string | null, use: (page: EventPage) => void): Promise<void> {
    const mine = { heardMeanwhile: [] };
    this.loading = mine;
    try {
      const page = await get<EventPage>(
        `/api/events?${this.query}&limit=${PAGE_SIZE}${cursor ? `&cursor=${cursor}` : ""}`,
      );
      if (this.loading !== mine) return;
      use(page);
      for (const news of mine.heardMeanwhile) this.apply(news);
      this.error = undefined;
      this.publish();
    } catch (error) {
      if (this.loading !== mine) return;
      this.error = messageOf(error);
      this.failedOlder = cursor !== null;
      this.onChange();
    }
    this.loading = undefined;
    await this.lookForMatches();
  }

  private extend(page: EventPage): void {
    const oldest = page.items.at(-1);
    this.add(page.items);
    this.next = page.next;
    this.oldestAt = page.next && oldest ? Date.parse(oldest.started_at) : -Infinity;
  }

  private add(events: RiskEvent[]): void {
    for (const event of events) this.byId.set(event.id, { event, at: Date.parse(event.started_at) });
  }

  private apply(news: News): void {
    if (news.kind === "deleted") this.byId.delete(news.id);
    if (news.kind !== "event" || Date.parse(news.event.started_at) < this.oldestAt) return;
    const known = this.byId.get(news.event.id)?.event;
    if (known || !this.query) this.add([news.event]);
    else this.mayHaveNewMatches = true;
    if (known && this.query && marksOf(known) !== marksOf(news.event)) this.dropUnlessFound(news.event);
  }

  private async dropUnlessFound({ id, started_at }: RiskEvent): Promise<void> {
    const query = new URLSearchParams(this.query);
    query.set("since", started_at);
    query.set("until", new Date(Date.parse(started_at) + 1).toISOString());
    const page = await get<EventPage>(`/api/events?${query}`).catch(() => undefined);
    if (page && !page.items.some((event) => event.id === id) && this.byId.delete(id)) this.publish();
  }

  private publish(): void {
    const sorted = [...this.byId.values()].sort((a, b) => b.at - a.at || b.event.id - a.event.id);
    this.events = sorted.map(({ event }) => event);
    this.onChange();
  }
}
