import { useErrorBoundary, useLayoutEffect, useRef } from "preact/hooks";
import { Timeline } from "../pages/timeline/Timeline";
import { Failed } from "../ui/States";
import { useHouse } from "./house";
import { Menu, MorePage } from "./Menu";
import { ModeSwitch } from "./ModeSwitch";
import { isForSitters, NoSuchPage, PAGES } from "./pages";
import type { Route } from "./router";
import { Snoozes } from "./Snooze";
import { Trouble } from "./Trouble";
import { UnsavedNotices } from "./UnsavedNotices";
import "./Shell.css";

export function Shell({ route }: { route: Route }) {
  const main = useRef<HTMLElement>(null);
  const path = [route.page, ...route.rest].join("/");
  const shownPath = useRef(path);
  useLayoutEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    main.current?.focus({ preventScroll: true });
    if (path) scrollTo(0, 0);
  }, [path]);

  // The timeline stays behind an event that was opened from it, with its filters and its place.
  const timelineQuery = useRef<string | null>(null);
  if (route.page === "") timelineQuery.current = route.query.toString();
  else if (route.page !== "events") timelineQuery.current = null;

  return (
    <div class="shell">
      <button type="button" class="skip button" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="shell-head">
        <a class="brand" href="#/">
          <img src="./icon.svg" alt="" width="28" height="28" />
          Hearthwatch
        </a>
        <ModeSwitch />
        <Menu page={route.page} />
      </header>
      <main ref={main} tabIndex={-1} class="stack">
        {path !== "system" && <Trouble />}
        <Snoozes />
        <UnsavedNotices />
        {timelineQuery.current !== null && (
          <Timeline query={timelineQuery.current} isShown={route.page === ""} />
        )}
        {route.page !== "" && <CurrentPage key={path} route={route} />}
      </main>
    </div>
  );
}

function CurrentPage({ route }: { route: Route }) {
  const [error, retry] = useErrorBoundary((thrown) => reportError(thrown));
  const { isSitter } = useHouse();
  if (error) return <Failed message={String(error)} retry={retry} />;
  if (isSitter && !isForSitters(route)) return <NoSuchPage />;
  if (route.page === "more") return <MorePage />;
  const Shown = (Object.hasOwn(PAGES, route.page) && PAGES[route.page]) || NoSuchPage;
  return <Shown route={route} />;
}
