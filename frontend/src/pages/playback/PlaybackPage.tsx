import {
  Cctv,
  ChevronLeft,
  ChevronRight,
  Download,
  Hd,
  Images,
  Pause,
  Play,
  RotateCcw,
  RotateCw,
  ScanSearch,
} from "lucide-preact";
import { useMemo, useState } from "preact/hooks";
import { type Box, LEVELS } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import type { Route } from "../../shell/router";
import { LevelBadge } from "../../ui/Badge";
import { BoxDrawer } from "../../ui/BoxDrawer";
import { Button, LinkButton } from "../../ui/Button";
import { AnyOf, OneOf, Toggle } from "../../ui/Choices";
import { DialogButton } from "../../ui/Dialog";
import { type Options, TextField } from "../../ui/Fields";
import { Page, Section } from "../../ui/Page";
import { Empty, ErrorNotice, Loaded, Notice } from "../../ui/States";
import { useCameraOptions } from "../timeline/useCameraOptions";
import { ChangeSearch } from "./ChangeSearch";
import { DayBar } from "./DayBar";
import { ExportForm } from "./ExportForm";
import { RecordedVideo } from "./RecordedVideo";
import { getOverviews, HOUR_MS, iso, MINUTE_MS, overviewPaths, type Span } from "./recording";
import { type Playhead, usePlayhead } from "./usePlayhead";
import "./Playback.css";

const MAX_CAMERAS = 4; // A browser opens six connections to a server.
const REFRESH_MS = 10_000;
const STEP_MS = 10_000;
const SPEEDS = [1, 2, 4, 8, 16].map((speed) => [speed, `${speed}×`] as const);
const ZOOMS = [
  [Infinity, "Day"],
  [2 * HOUR_MS, "2 hours"],
  [8 * MINUTE_MS, "8 min"],
] as const;

export function PlaybackPage({ route }: { route: Route }) {
  const { cameras } = useHouse();
  const options = useCameraOptions();
  const named = route.query.getAll("camera").map(Number).filter(Number.isSafeInteger);
  return (
    <Page title="Playback">
      <Loaded load={cameras}>
        {(all) => {
          const first = all.find(({ record }) => record === "always")?.id ?? options[0]?.[0];
          const chosen = named.length ? named : first === undefined ? [] : [first];
          return chosen.length ? (
            <Player
              key={`${route.query}`}
              options={options}
              initial={chosen}
              start={Date.parse(route.query.get("at") ?? "")}
            />
          ) : (
            <Empty
              icon={Cctv}
              title="No camera yet"
              action={<LinkButton href="#/cameras/new">Add a camera</LinkButton>}
            />
          );
        }}
      </Loaded>
    </Page>
  );
}

function Player({ options, initial, start }: { options: Options<number>; initial: number[]; start: number }) {
  const clock = useClock();
  const listed = useHouse().cameras.data ?? [];
  const [cameraIds, setCameraIds] = useState(initial.slice(0, MAX_CAMERAS));
  const { playhead, change, shown } = usePlayhead(start || Date.now() - STEP_MS);
  const [zoomMs, setZoomMs] = useState<number>(start ? ZOOMS[2][0] : Infinity);
  const [isSharp, setSharp] = useState(false);
  const [search, setSearch] = useState<{ region: Box | null }>();
  const { at } = playhead;
  const dayName = clock.day(at);
  const day = useMemo(() => clock.spanOf(dayName), [clock, dayName]);
  const overviews = useLoad(overviewPaths(cameraIds, day), {
    read: getOverviews,
    everyMs: day[1] > Date.now() ? REFRESH_MS : undefined,
  });
  shown.current = { overviews: overviews.data, dayEnd: day[1] };
  const [firstId = 0] = cameraIds;
  const nameOf = (id: number) => options.find(([each]) => each === id)?.[1] ?? `Camera ${id}`;
  const eventsOnly = listed.filter(({ id, record }) => cameraIds.includes(id) && record !== "always");
  const events = overviews.data?.flatMap((each) => each.events) ?? [];
  const present = events.find(({ span }) => span[0] - STEP_MS <= at && at <= span[1] + STEP_MS / 2);

  function watch(moment: number) {
    change({ at: moment - STEP_MS, isPlaying: true, speed: 1, skipsStill: false });
    setZoomMs(ZOOMS[2][0]);
    scrollTo(0, 0);
  }

  const exportButton = (span: Span) => (
    <DialogButton icon={Download} text="Export" title="Export video">
      {() => <ExportForm cameras={options} chosen={cameraIds} span={span} />}
    </DialogButton>
  );

  return (
    <div class="split">
      <div class="stack tight">
        <div class="recorded-cameras" data-count={cameraIds.length}>
          {cameraIds.map((id, index) => (
            <RecordedVideo
              key={id}
              camera={{ id, name: nameOf(id) }}
              overview={overviews.data?.[index]}
              playhead={playhead}
              isSharp={isSharp}
            >
              {cameraIds.length > 1 && <span class="box-name camera-name">{nameOf(id)}</span>}
              {search && index === 0 && (
                <BoxDrawer
                  label="The spot to search"
                  value={search.region}
                  onChange={(region) => setSearch({ region })}
                />
              )}
            </RecordedVideo>
          ))}
        </div>
        <DayBar
          day={day}
          lengthMs={zoomMs}
          at={at}
          overviews={overviews.data}
          onSeek={(at) => change({ at, isPlaying: false })}
        />
        <Transport playhead={playhead} onChange={change} starts={events.map(({ span }) => span[0])} />
        <ErrorNotice message={overviews.error?.message} />
        <div class="row">
          <Button
            icon={ScanSearch}
            pressed={Boolean(search)}
            onClick={() => setSearch(search ? undefined : { region: null })}
          >
            When did this change?
          </Button>
          {exportButton([at - MINUTE_MS, at + 5 * MINUTE_MS])}
          <LinkButton icon={Images} href={`#/similar?recorded_by=${firstId}&recorded_at=${iso(at)}`}>
            More like this
          </LinkButton>
          {overviews.data?.some(({ large }) => large.length) && (
            <Button icon={Hd} label="Large stream" pressed={isSharp} onClick={() => setSharp(!isSharp)} />
          )}
          {present && (
            <LinkButton href={`#/events/${present.id}`}>
              This event <LevelBadge level={present.level} />
            </LinkButton>
          )}
        </div>
      </div>
      <div class="stack">
        {search && (
          <Section
            title="When did this change?"
            lead="Drag a box tightly round where the thing stood. Light and people who pass do not count."
          >
            <ChangeSearch
              key={firstId}
              cameraId={firstId}
              at={at}
              region={search.region}
              onWatch={watch}
              actions={exportButton}
            />
          </Section>
        )}
        <Section title="View">
          <TextField
            label="Go to"
            type="datetime-local"
            value={clock.stamp(at).replace(" ", "T")}
            onChange={(text) => text && change({ at: clock.moment(text), isPlaying: false })}
          />
          <OneOf label="The bar shows" options={ZOOMS} value={zoomMs} onChange={setZoomMs} />
          <OneOf
            label="Speed"
            options={SPEEDS}
            value={playhead.speed}
            onChange={(speed) => change({ speed })}
          />
          <Toggle
            label="Skip what is still"
            value={playhead.skipsStill}
            onChange={(skipsStill) => change({ skipsStill })}
          />
          <AnyOf
            label="Cameras"
            options={options}
            value={cameraIds}
            onChange={(ids) => ids.length && setCameraIds(ids.slice(-MAX_CAMERAS))}
          />
          <p class="bar-key muted small">
            <span>
              <i class="has-video" /> Video
            </span>
            <span>
              <i class="has-motion" /> Motion
            </span>
            <span>
              {LEVELS.map((level) => (
                <i key={level} class="has-event" data-tone={level} />
              ))}{" "}
              Events, low to critical
            </span>
            <span>
              <i class="lane" /> Gap
            </span>
          </p>
        </Section>
        {eventsOnly.map(({ id, name }) => (
          <Notice key={id}>
            {name} records only its events. <a href={`#/cameras/${id}/settings`}>Record round the clock</a>
          </Notice>
        ))}
      </div>
    </div>
  );
}

interface TransportProps {
  playhead: Playhead;
  onChange: (fields: Partial<Playhead>) => void;
  /** Of the day's events. */
  starts: number[];
}

function Transport({ playhead: { at, isPlaying }, onChange, starts }: TransportProps) {
  const clock = useClock();
  const earlier = Math.max(...starts.filter((start) => start < at - STEP_MS / 5));
  const later = Math.min(...starts.filter((start) => start > at));
  return (
    <div class="transport">
      <Button
        look="primary"
        icon={isPlaying ? Pause : Play}
        label={isPlaying ? "Pause" : "Play"}
        onClick={() => onChange({ isPlaying: !isPlaying })}
      />
      <p class="grow">
        <strong>{clock.exactTime(at)}</strong>
        <span class="muted small">{clock.dayName(clock.day(at))}</span>
      </p>
      <Button
        look="quiet"
        icon={ChevronLeft}
        label="The event before"
        disabled={earlier === -Infinity}
        onClick={() => onChange({ at: earlier })}
      />
      <Button
        look="quiet"
        icon={RotateCcw}
        label="10 seconds back"
        onClick={() => onChange({ at: at - STEP_MS })}
      />
      <Button
        look="quiet"
        icon={RotateCw}
        label="10 seconds on"
        onClick={() => onChange({ at: at + STEP_MS })}
      />
      <Button
        look="quiet"
        icon={ChevronRight}
        label="The next event"
        disabled={later === Infinity}
        onClick={() => onChange({ at: later })}
      />
    </div>
  );
}
