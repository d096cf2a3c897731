import { Cctv, ChevronLeft, CircleHelp, SearchX } from "lucide-preact";
import { useState } from "preact/hooks";
import type { RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useClock, useHouse, useNews } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { goBack, type Route } from "../../shell/router";
import { Badge, LevelBadge } from "../../ui/Badge";
import { Button, LinkButton } from "../../ui/Button";
import { Page, Section, useTitle } from "../../ui/Page";
import { Empty, Loaded, Notice } from "../../ui/States";
import { Tags } from "../../ui/Tags";
import { ago, dotted, duration, sentence } from "../../words/text";
import { EventActions, FeedbackButtons } from "./Actions";
import { EventAlerts, RestOfIncident } from "./Around";
import { Audits } from "./Audits";
import { EvidenceBar } from "./EvidenceBar";
import type { Cue } from "./Moments";
import { Viewer } from "./Viewer";
import "./EventPage.css";

export function EventPage({ route }: { route: Route }) {
  const id = Number(route.rest[0]);
  const load = useLoad<RiskEvent>(`/api/events/${id}`);
  useNews((news) => {
    if (news.kind === "event" && news.event.id === id) load.set(news.event);
    if (news.kind === "reset" || (news.kind === "deleted" && news.id === id)) load.reload();
  });

  if (load.error?.status === 404 || load.error?.status === 422) {
    return (
      <Page title="Event">
        <Empty
          icon={SearchX}
          title="This event is gone"
          action={<LinkButton href="#/">To the timeline</LinkButton>}
        >
          It was deleted, or is older than events are kept for.
        </Empty>
      </Page>
    );
  }
  return <Loaded load={load}>{(event) => <Shown key={event.id} event={event} />}</Loaded>;
}

function Shown({ event }: { event: RiskEvent }) {
  const clock = useClock();
  const camera = useHouse().cameras.data?.find(({ id }) => id === event.camera_id);
  const [cue, setCue] = useState<Cue>();
  useTitle(event.summary);
  return (
    <div class="stack">
      <header class="event-head">
        <Button icon={ChevronLeft} label="Back" onClick={goBack} />
        <div class="row">
          <LevelBadge level={event.risk_level} score={event.risk_score} />
          {event.status === "provisional" && <Badge tone="info">Provisional</Badge>}
          <Tags events={[event]} />
        </div>
        {camera?.enabled && (
          <LinkButton icon={Cctv} label={`${camera.name} now`} href={`#/cameras/${camera.id}`}>
            Now
          </LinkButton>
        )}
        <h1>{event.summary}</h1>
        <p class="muted">{dotted(event.camera, clock.dayAndTime(event.started_at), ago(event.started_at))}</p>
      </header>
      <div class="split">
        <div class="stack">
          <Viewer event={event} cue={cue} onCue={setCue} />
          <FeedbackButtons event={event} />
          <RestOfIncident event={event} />
        </div>
        <div class="stack">
          <Section title={`Why it scored ${event.risk_score}`}>
            <EvidenceBar event={event} onCue={setCue} />
          </Section>
          <Account event={event} />
          <EventAlerts event={event} />
        </div>
        <div class="stack">
          <EventActions event={event} />
          <NotForSitters>
            <Audits event={event} />
          </NotForSitters>
        </div>
      </div>
    </div>
  );
}

function Account({ event }: { event: RiskEvent }) {
  const seconds = (Date.parse(event.ended_at) - Date.parse(event.started_at)) / 1000;
  const plates = event.tracks.flatMap((track) => track.attributes.plate ?? []);
  const facts = [
    ...(seconds >= 1 ? [`Lasted ${duration(seconds)}`] : []),
    `Mode: ${event.mode}`,
    ...event.zones.map((zone) => `Zone: ${zone}`),
    ...plates.map((plate) => `Plate: ${plate}`),
    ...event.matches.map(
      ({ name, kind, certain }) => `${sentence(kind)}: ${certain ? "" : "perhaps "}${name}`,
    ),
  ];
  return (
    <Section title="What happened">
      {/* Without a language model the reasoning only repeats the score's lines. */}
      {!event.reasoning.startsWith(`The risk is ${event.risk_level}, ${event.risk_score} of 100.`) && (
        <p>{event.reasoning}</p>
      )}
      {event.caption && <p class="muted">The vision model saw: {event.caption}</p>}
      {event.answers.map(({ text, probability, threshold }, index) => (
        <p key={index}>
          {text} <strong>{probability >= threshold ? "Yes" : "No"}</strong>
        </p>
      ))}
      <ul class="row">
        {[...new Set(facts)].map((fact) => (
          <li key={fact}>
            <Badge>{fact}</Badge>
          </li>
        ))}
      </ul>
      {event.caveats.length > 0 && (
        <Notice tone="plain" icon={CircleHelp}>
          {event.caveats.map((caveat) => (
            <p key={caveat}>{caveat.replace(/\.?$/, ".")}</p>
          ))}
        </Notice>
      )}
    </Section>
  );
}
