import { Download, Search, SlidersHorizontal, X } from "lucide-preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type Household, LABELS, LEVELS } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import { Badge } from "../../ui/Badge";
import { Button, LinkButton } from "../../ui/Button";
import { AnyOf, Toggle } from "../../ui/Choices";
import { type Options, Select, TextField } from "../../ui/Fields";
import { count, dotted, sentence } from "../../words/text";
import { changeFilter } from "./filter";
import { useCameraOptions } from "./useCameraOptions";

const TYPING_PAUSE_MS = 250;

export function Filters({ query }: { query: string }) {
  const clock = useClock();
  const [isOpen, setOpen] = useState(false);
  const filter = new URLSearchParams(query);
  const since = Date.parse(filter.get("since") ?? "");
  const inUse = new Set([...filter.keys()].filter((name) => name !== "until")).size;
  return (
    <div class="filters stack tight" data-open={isOpen}>
      <div class="row">
        <SearchBox query={query} />
        <Button icon={SlidersHorizontal} expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          Filters
        </Button>
      </div>
      <Reading words={filter.get("q")} />
      <FilterFields query={query} />
      {inUse > 0 && (
        <div class="row spread">
          <span class="muted small">
            {dotted(
              `${count(inUse, "filter")} on`,
              !Number.isNaN(since) && `From ${clock.dayAndTime(since)}`,
            )}
          </span>
          <LinkButton look="quiet" icon={X} href="#/">
            Clear
          </LinkButton>
        </div>
      )}
    </div>
  );
}

function SearchBox({ query }: { query: string }) {
  const searched = new URLSearchParams(query).get("q") ?? "";
  const [typed, setTyped] = useState(searched);
  const sent = useRef(searched);
  useEffect(() => {
    if (searched !== sent.current) setTyped(searched);
    sent.current = searched;
  }, [searched]);
  useEffect(() => {
    if (typed === sent.current) return;
    const timer = setTimeout(() => {
      sent.current = typed;
      changeFilter(query, { q: typed }, true);
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed, query]);

  return (
    <label class="search grow">
      <Search />
      <input
        type="search"
        aria-label="Search"
        placeholder="A fox, last night at 3…"
        maxLength={200}
        value={typed}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
    </label>
  );
}

/** How the server understood the search. */
function Reading({ words }: { words: string | null }) {
  const path = words ? `/api/search?q=${encodeURIComponent(words)}` : null;
  const reading = useLoad<{ read_as: string[]; complete: boolean }>(path).data;
  if (!reading?.read_as.length) return null;
  return (
    <div class="reading row" role="status" aria-label="Read as">
      <span class="muted small">Looking for</span>
      {reading.read_as.map((part) => (
        <Badge key={part} tone="info">
          {part}
        </Badge>
      ))}
      {!reading.complete && (
        <span class="muted small">Older events are still being prepared for search.</span>
      )}
    </div>
  );
}

function FilterFields({ query }: { query: string }) {
  const cameras = useHouse().cameras.data ?? [];
  const members = useLoad<Household>(useHouse().isSitter ? null : "/api/household").data?.members ?? [];
  const cameraOptions = useCameraOptions();
  const zones = new Set(cameras.flatMap((camera) => camera.zones.map((zone) => zone.name)));
  const filter = new URLSearchParams(query);
  const field = (name: string, also = {}) => ({
    value: filter.get(name) ?? "",
    onChange: (value: string) => changeFilter(query, { [name]: value, ...also }, true),
  });
  const select = (label: string, name: string, options: Options<string>) => (
    <Select label={label} options={[["", "Any"], ...options]} {...field(name)} />
  );
  const anyHour = { since: "", until: "" };

  return (
    <section class="filter-fields card stack" aria-label="Filters">
      <AnyOf
        label="Level"
        options={LEVELS.map((level) => [level, sentence(level)])}
        value={filter.getAll("level")}
        onChange={(level) => changeFilter(query, { level }, true)}
      />
      <div class="fields">
        {select(
          "Camera",
          "camera_id",
          cameraOptions.map(([id, name]) => [`${id}`, name]),
        )}
        {select(
          "What",
          "label",
          LABELS.map((label) => [label, sentence(label)]),
        )}
        {select(
          "Zone",
          "zone",
          [...zones].map((zone) => [zone, zone]),
        )}
        {select(
          "Person",
          "member_id",
          members.map(({ id, name }) => [`${id}`, name]),
        )}
        <TextField label="From" type="date" {...field("first_day", anyHour)} />
        <TextField label="To" type="date" {...field("last_day", anyHour)} />
        <TextField label="Each day from" type="time" {...field("from_time")} />
        <TextField label="Each day until" type="time" {...field("to_time")} />
      </div>
      <Toggle
        label="Only kept for ever"
        value={filter.has("kept")}
        onChange={(isOn) => changeFilter(query, { kept: isOn ? "true" : "" }, true)}
      />
      <Toggle
        label="Only unreviewed"
        value={filter.has("unreviewed")}
        onChange={(isOn) => changeFilter(query, { unreviewed: isOn ? "true" : "" }, true)}
      />
      <div class="row">
        <span class="grow muted small">Export</span>
        <LinkButton icon={Download} href={`/api/events.csv?${query}`} download="events.csv">
          CSV
        </LinkButton>
        <LinkButton icon={Download} href={`/api/events.json?${query}`} download="events.json">
          JSON
        </LinkButton>
      </div>
    </section>
  );
}
