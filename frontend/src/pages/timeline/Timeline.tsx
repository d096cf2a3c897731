import { Cctv, Leaf, SearchX } from "lucide-preact";
import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { useClock, useHouse } from "../../shell/house";
import { Button, LinkButton } from "../../ui/Button";
import { useTitle } from "../../ui/Page";
import { Empty, Failed, Loading } from "../../ui/States";
import { Offers } from "../household/Offers";
import { LooksLike } from "../similar/LooksLike";
import { FirstRunOffer } from "../welcome/FirstRunOffer";
import { ActivityStrip } from "./ActivityStrip";
import { Days } from "./Days";
import type { EventList } from "./eventList";
import { Filters } from "./Filters";
import { type Gap, useGaps } from "./Gaps";
import { gapTime } from "./grouping";
import { Standing } from "./Standing";
import { useEvents } from "./useEvents";
import "./Timeline.css";

export function Timeline({ query, isShown }: { query: string; isShown: boolean }) {
  const { session } = useHouse();
  const list = useEvents(query);
  const gaps = useShownGaps(query, list);
  useTitle(isShown ? "Timeline" : null);
  useKeptScroll(isShown);

  return (
    <div class="timeline" hidden={!isShown}>
      <h1 class="unseen">Timeline</h1>
      <div class="timeline-top stack tight">
        <Standing isShown={isShown} />
        {isShown && <Offers />}
        {isShown && !session.data?.account && <FirstRunOffer />}
      </div>
      <div class="timeline-tools stack tight">
        <ActivityStrip query={query} />
        <Filters query={query} />
      </div>
      <div class="timeline-events">
        <LooksLike
          key={query}
          query={query}
          otherwise={list.events?.length === 0 && !list.error && <Nothing isFiltered={query !== ""} />}
        />
        {list.events ? (
          <Days key={query} events={list.events} gaps={gaps} foldsLow={query === ""} />
        ) : (
          !list.error && <Loading rows={4} />
        )}
        {list.error && <Failed message={list.error} retry={() => list.retry()} />}
        {list.next && !list.error && <Older key={list.next} list={list} />}
      </div>
    </div>
  );
}

const FILTERS_FOR_GAPS = ["camera_id", "first_day", "last_day"];

/** The gaps that fit the filter, as far back as the events have been loaded. */
function useShownGaps(query: string, list: EventList): Gap[] {
  const clock = useClock();
  const gaps = useGaps(new URLSearchParams(query).get("camera_id") ?? undefined);
  const loadedSince = list.next ? list.events?.at(-1)?.started_at : undefined;
  return useMemo(() => {
    const filter = new URLSearchParams(query);
    if ([...filter.keys()].some((name) => !FILTERS_FOR_GAPS.includes(name))) return [];
    const [first, last] = [filter.get("first_day"), filter.get("last_day")];
    return (gaps ?? []).filter(
      (gap) =>
        (!loadedSince || gapTime(gap) >= Date.parse(loadedSince)) &&
        (!first || !gap.until || clock.day(gap.until) >= first) &&
        (!last || clock.day(gap.since) <= last),
    );
  }, [gaps, query, loadedSince, clock]);
}

function useKeptScroll(isShown: boolean): void {
  const place = useRef(0);
  useLayoutEffect(() => {
    if (!isShown) return;
    scrollTo(0, place.current);
    const note = () => {
      place.current = scrollY;
    };
    addEventListener("scroll", note, { passive: true });
    return () => removeEventListener("scroll", note);
  }, [isShown]);
}

/** Loads by itself as it comes near. */
function Older({ list }: { list: EventList }) {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (list.isLoading) return;
    const observer = new IntersectionObserver(
      (entries) => entries.at(-1)?.isIntersecting && list.loadOlder(),
      {
        rootMargin: "200% 0px",
      },
    );
    if (box.current) observer.observe(box.current);
    return () => observer.disconnect();
  }, [list, list.isLoading]);
  return (
    <div ref={box} class="older">
      <Button onClick={() => list.loadOlder()}>Show older events</Button>
    </div>
  );
}

function Nothing({ isFiltered }: { isFiltered: boolean }) {
  const { cameras, isSitter } = useHouse();
  if (isFiltered) {
    return (
      <Empty
        icon={SearchX}
        title="No event matches"
        action={<LinkButton href="#/">Show all events</LinkButton>}
      >
        Try fewer filters, or other words.
      </Empty>
    );
  }
  if (cameras.data?.length === 0 && !isSitter) {
    const add = (
      <LinkButton look="primary" href="#/cameras/new">
        Add a camera
      </LinkButton>
    );
    return (
      <Empty icon={Cctv} title="No camera yet" action={add}>
        What it sees will appear here, with a score and the reasons for it.
      </Empty>
    );
  }
  return (
    <Empty icon={Leaf} title="No events yet">
      A person, an animal or a vehicle will appear here within seconds of being seen.
    </Empty>
  );
}
