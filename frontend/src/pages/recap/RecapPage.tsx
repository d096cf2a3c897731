import { ChevronLeft, ChevronRight, EyeOff, Leaf } from "lucide-preact";
import { send } from "../../api/client";
import { LEVELS, type Level, type RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse, useRefreshOnNews } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { go, type Route } from "../../shell/router";
import { LEVEL_ICONS, LevelBadge } from "../../ui/Badge";
import { Button } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { EventMarks } from "../../ui/EventMarks";
import { TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Page, Section } from "../../ui/Page";
import { Empty, Loaded } from "../../ui/States";
import { Thumbnail } from "../../ui/Thumbnail";
import { useEdit } from "../../ui/useEdit";
import { addDays, isDay } from "../../words/clock";
import { dotted } from "../../words/text";
import { type Gap, GapNotices } from "../timeline/Gaps";
import "./RecapPage.css";

interface Recap {
  headline: string;
  sentences: string[];
  counts: Record<Level, number>;
  highlights: RiskEvent[];
  watching: { gaps: Gap[]; self_test: string | null };
}

export function RecapPage({ route }: { route: Route }) {
  const clock = useClock();
  const { alerting } = useHouse();
  const asked = route.query.get("day");
  const day = isDay(asked) ? asked : clock.day();
  const recap = useLoad<Recap>(`/api/recap?day=${day}`);
  useRefreshOnNews(recap.reload);
  const turn = (days: number) => go(`/recap?day=${addDays(day, days)}`);
  const actions = (
    <>
      <Button icon={ChevronLeft} label="The day before" onClick={() => turn(-1)} />
      <Button
        icon={ChevronRight}
        label="The day after"
        disabled={day >= clock.day()}
        onClick={() => turn(1)}
      />
    </>
  );
  return (
    <Page title="Recap" actions={actions}>
      <Loaded load={recap}>{(told) => <Day day={day} recap={told} />}</Loaded>
      <NotForSitters>
        <div class="narrow">
          <Section title="Every day, as a notification">
            <Loaded load={alerting}>{({ recap_at }) => <RecapHour saved={recap_at} />}</Loaded>
          </Section>
        </div>
      </NotForSitters>
    </Page>
  );
}

function Day({ day, recap }: { day: string; recap: Recap }) {
  const clock = useClock();
  const { gaps, self_test } = recap.watching;
  if (LEVELS.every((level) => !recap.counts[level])) {
    return (
      <>
        <Empty icon={gaps.length ? EyeOff : Leaf} title={clock.dayName(day)}>
          {recap.sentences.join(" ")} {self_test}
        </Empty>
        <GapNotices gaps={gaps} />
      </>
    );
  }
  return (
    <>
      <div class="recap card split">
        <div class="stack tight">
          <p class="muted small">{clock.dayName(day)}</p>
          <h2>{recap.headline}</h2>
          {recap.sentences.map((told, index) => (
            <p key={index}>{told}</p>
          ))}
          {self_test && <p class="muted">{self_test}</p>}
        </div>
        <div class="recap-counts">
          {LEVELS.map((level) => {
            const Icon = LEVEL_ICONS[level];
            return (
              <a
                key={level}
                data-tone={recap.counts[level] ? level : "plain"}
                href={`#/?level=${level}&first_day=${day}&last_day=${day}`}
              >
                <Icon />
                <strong>{recap.counts[level]}</strong> {level}
              </a>
            );
          })}
        </div>
      </div>
      <GapNotices gaps={gaps} />
      <ul class="highlights columns">
        {recap.highlights.map((event) => (
          <li key={event.id}>
            <a href={`#/events/${event.id}`}>
              <Thumbnail event={event} sizePx={720} />
              <span class="row">
                <LevelBadge level={event.risk_level} score={event.risk_score} />
                <span class="muted small">{dotted(clock.time(event.started_at), event.camera)}</span>
                <EventMarks event={event} />
              </span>
              <strong>{event.summary}</strong>
            </a>
          </li>
        ))}
      </ul>
    </>
  );
}

function RecapHour({ saved }: { saved: string | null }) {
  const { alerting } = useHouse();
  const edit = useEdit(
    { recap_at: saved?.slice(0, 5) ?? "20:00" },
    { key: "recap", title: "the recap’s hour" },
  );
  const at = edit.draft.recap_at;
  const save = async (recap_at: string | null) =>
    alerting.set(await send("PATCH", "/api/alerting", { recap_at }));
  const hint = (
    <>
      It tells of the last 24 hours, by your <a href="#/system/alerts">alert channels</a>.
    </>
  );
  return (
    <>
      <Toggle
        label="Send me the recap"
        hint={hint}
        value={saved !== null}
        onChange={(isOn) => save(isOn ? at : null)}
      />
      {saved !== null && (
        <Form submit="Save" done="Saved" edit={edit} onSubmit={() => save(at).then(edit.discard)}>
          <TextField label="At" type="time" required {...edit.field("recap_at")} />
        </Form>
      )}
    </>
  );
}
