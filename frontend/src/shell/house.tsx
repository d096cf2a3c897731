/** What every page may need, loaded once and kept fresh. */

import { type ComponentChildren, createContext } from "preact";
import { useContext, useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Alerting, Snooze } from "../api/alerts";
import { send } from "../api/client";
import { Feed, type News } from "../api/feed";
import type { Camera, Health, Home, Session } from "../api/types";
import { type Load, useLoad } from "../api/useLoad";
import { Loaded } from "../ui/States";
import { Clock } from "../words/clock";
import { Doorstep } from "./Doorstep";

const REFRESH_MS = 5000;

interface House {
  session: Load<Session>;
  isSitter: boolean;
  /** A house-sitter gets only its mode. */
  home: Home;
  reloadHome: () => Promise<void>;
  changeHome: (change: Partial<Home>) => Promise<void>;
  cameras: Load<Camera[]>;
  health: Load<Health>;
  alerting: Load<Alerting>;
  snoozes: Load<Snooze[]>;
  feed: Feed;
  isLive: boolean;
}

const HouseContext = createContext<House | null>(null);
// Apart from the rest, so that a row of the timeline is not drawn again with every check of health.
const ClockContext = createContext<Clock | null>(null);

export function HouseProvider({
  session,
  children,
}: {
  session: Load<Session>;
  children: ComponentChildren;
}) {
  const isSitter = session.data?.account?.role === "sitter";
  const home = useLoad<Home>(isSitter ? "/api/mode" : "/api/home", { everyMs: REFRESH_MS });
  const cameras = useLoad<Camera[]>("/api/cameras", { everyMs: REFRESH_MS });
  const health = useLoad<Health>("/api/health", { everyMs: REFRESH_MS });
  const alerting = useLoad<Alerting>(isSitter ? null : "/api/alerting", { everyMs: REFRESH_MS });
  const snoozes = useLoad<Snooze[]>("/api/snoozes", { everyMs: REFRESH_MS });
  const [isLive, setLive] = useState(true);
  const feed = useMemo(() => new Feed(setLive), []);
  const zone = home.data?.time_zone ?? session.data?.time_zone;
  const clock = useMemo(() => new Clock(zone ?? "UTC"), [zone]);
  useEffect(() => feed.start(), [feed]);

  if (!home.data) {
    return (
      <Doorstep>
        <Loaded load={home}>{() => null}</Loaded>
      </Doorstep>
    );
  }
  const changeHome = async (change: Partial<Home>) => home.set(await send("PATCH", "/api/home", change));
  const house = {
    session,
    isSitter,
    home: home.data,
    reloadHome: home.reload,
    changeHome,
    cameras,
    health,
    alerting,
    snoozes,
    feed,
    isLive,
  };
  return (
    <HouseContext.Provider value={house}>
      <ClockContext.Provider value={clock}>{children}</ClockContext.Provider>
    </HouseContext.Provider>
  );
}

function provided<T>(value: T | null): T {
  if (value === null) throw new Error("This component must stand inside HouseProvider");
  return value;
}

export function useHouse(): House {
  return provided(useContext(HouseContext));
}

export function useClock(): Clock {
  return provided(useContext(ClockContext));
}

export function useNews(listener: (news: News) => void): void {
  const { feed } = useHouse();
  const latest = useRef(listener);
  latest.current = listener;
  useLayoutEffect(() => feed.listen((news) => latest.current(news)), [feed]);
}

/** Calls `refresh` after news, once for a burst of it. */
export function useRefreshOnNews(refresh: () => unknown, afterMs = 700): void {
  const timer = useRef<number | undefined>(undefined);
  const latest = useRef(refresh);
  latest.current = refresh;
  useNews(() => {
    timer.current ??= setTimeout(() => {
      timer.current = undefined;
      latest.current();
    }, afterMs);
  });
  useEffect(() => () => clearTimeout(timer.current), []);
}
