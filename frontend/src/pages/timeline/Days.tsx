import { ChevronDown, ChevronUp } from "lucide-preact";
import { useMemo, useState } from "preact/hooks";
import type { RiskEvent } from "../../api/types";
import { useClock } from "../../shell/house";
import { Thumbnail } from "../../ui/Thumbnail";
import { count } from "../../words/text";
import { type Gap, GapRow } from "./Gaps";
import { Grouper, groupBy, type Incident, type Row, rowsOf, withGaps } from "./grouping";
import { IncidentCard } from "./IncidentCard";
import { Windowed } from "./Windowed";

const GUESS_PX = { gap: 60, fold: 70, low: 140, medium: 140, high: 400, critical: 400 };
const FOLD_PICTURES = 3;

const guessPx = (rows: Row[]) =>
  rows.reduce(
    (sum, row) => sum + GUESS_PX[row.kind === "incident" ? row.incident.lead.risk_level : row.kind],
    0,
  );

export function Days({ events, gaps, foldsLow }: { events: RiskEvent[]; gaps: Gap[]; foldsLow: boolean }) {
  const clock = useClock();
  const [opened, setOpened] = useState<ReadonlySet<number>>(new Set());
  const heightsPx = useMemo(() => new Map<string, number>(), []);
  const grouper = useMemo(() => new Grouper(clock), [clock]);
  const eventDays = useMemo(
    () =>
      grouper.days(events).map(({ day, incidents }, index) => ({
        day,
        rows: rowsOf(incidents, { isNewestDay: index === 0, opened: foldsLow ? opened : null }),
      })),
    [grouper, events, opened, foldsLow],
  );
  const days = useMemo(() => withGaps(eventDays, gaps, clock), [eventDays, gaps, clock]);

  function flip(incidents: Incident[], isOpen: boolean) {
    const changed = new Set(opened);
    for (const { id } of incidents) changed[isOpen ? "delete" : "add"](id);
    setOpened(changed);
  }

  const drawRow = (row: Row) =>
    row.kind === "gap" ? (
      <GapRow key={row.key} gap={row.gap} />
    ) : row.kind === "fold" ? (
      <Fold
        key={row.key}
        incidents={row.incidents}
        isOpen={row.isOpen}
        onFlip={() => flip(row.incidents, row.isOpen)}
      />
    ) : (
      <IncidentCard key={row.key} incident={row.incident} />
    );

  return (
    <div>
      {days.map(({ day, rows }, dayIndex) => (
        <Windowed key={day} name={day} heightsPx={heightsPx} guessPx={guessPx(rows)} eager={dayIndex === 0}>
          {() => (
            <section>
              <h2 class="day-name">{clock.dayName(day)}</h2>
              {[...groupBy(rows, (row) => row.hour)].map(([hour, rows], index) => (
                <Windowed
                  key={hour}
                  name={hour}
                  heightsPx={heightsPx}
                  guessPx={guessPx(rows)}
                  eager={index === 0}
                >
                  {() => <div class="day-rows">{rows.map(drawRow)}</div>}
                </Windowed>
              ))}
            </section>
          )}
        </Windowed>
      ))}
    </div>
  );
}

function Fold({ incidents, isOpen, onFlip }: { incidents: Incident[]; isOpen: boolean; onFlip: () => void }) {
  const clock = useClock();
  const events = incidents.flatMap((incident) => incident.events);
  const times = [events.at(-1), events[0]].map((event) => event && clock.time(event.started_at));
  return (
    <button type="button" class="fold" aria-expanded={isOpen} onClick={onFlip}>
      <span class="fold-pictures">
        {incidents.slice(0, FOLD_PICTURES).map(({ id, lead }) => (
          <Thumbnail key={id} event={lead} sizePx={160} />
        ))}
      </span>
      <span class="grow">
        <strong>{count(events.length, "low event")}</strong>
        <span class="muted small">{[...new Set(times)].join(" – ")}</span>
      </span>
      {isOpen ? <ChevronUp /> : <ChevronDown />}
    </button>
  );
}
