import {
  CircleAlert,
  CircleCheck,
  Eye,
  Images,
  type LucideIcon,
  MessageSquareText,
  ScanSearch,
} from "lucide-preact";
import { send } from "../../api/client";
import type { Health, Marks, ModelStatus } from "../../api/types";
import { useHouse } from "../../shell/house";
import { useProblems } from "../../shell/Trouble";
import { Badge, type Tone } from "../../ui/Badge";
import { Button } from "../../ui/Button";
import { Item } from "../../ui/Item";
import { Message } from "../../ui/Message";
import { Section } from "../../ui/Page";
import { Loaded, Notice } from "../../ui/States";
import { sentence } from "../../words/text";
import { Backups } from "./Backups";
import { SelfTest } from "./SelfTest";
import { StorageSection } from "./Storage";
import { Uptime } from "./Uptime";

const STATES: Record<ModelStatus["state"], [Tone, string]> = {
  absent: ["plain", "Not set up"],
  downloading: ["info", "Downloading"],
  cold: ["plain", "Standing by"],
  warming: ["info", "Starting"],
  warm: ["low", "Ready"],
  down: ["critical", "Not working"],
};

const JOBS: Record<string, [LucideIcon, string]> = {
  detector: [ScanSearch, "Finds people, animals and vehicles."],
  image: [Images, "Looks about once a second for a fight, a fall, a fire or a crime."],
  language: [MessageSquareText, "Reviews each score. Events are scored without it too."],
  vision: [Eye, "Says what people do, and answers questions. Events are scored without it too."],
};

export function StatusTab() {
  const { health, session } = useHouse();
  const problems = useProblems();
  return (
    <>
      {problems?.length === 0 && (
        <Notice tone="low" icon={CircleCheck}>
          Nothing is at fault.
        </Notice>
      )}
      {problems?.map((problem) => (
        <Notice key={problem} tone="high" icon={CircleAlert}>
          <Message text={problem} />
        </Notice>
      ))}
      {Boolean(health.data?.queue?.set_aside) && (
        <div>
          <Button onClick={() => send("POST", "/api/queue/retry").then(health.reload)}>
            Analyse the failed events again
          </Button>
        </div>
      )}
      <div class="columns">
        <div class="stack">
          <SelfTest />
          <Loaded load={health}>{(report) => <Models report={report} />}</Loaded>
          {!session.data?.account && <Backups />}
        </div>
        <div class="stack">
          <Uptime />
          <StorageSection />
        </div>
      </div>
    </>
  );
}

function Models({ report: { models, notes } }: { report: Health }) {
  const otherNotes = notes.filter(({ part }) => !(part in models) && part !== "service");
  return (
    <>
      <Section title="Models">
        <ul class="list">
          {Object.entries(models).map(([job, { state, name, problem, progress, exam }]) => {
            const [icon, purpose] = JOBS[job] ?? [Eye, ""];
            const detail = (
              <>
                <p>{name}</p>
                <p>
                  <Message text={problem ?? purpose} />
                </p>
                {exam && <p>{examText(exam)}</p>}
                {progress !== null && (
                  <progress value={progress} aria-label={`Download of the ${job} model`} />
                )}
              </>
            );
            return (
              <Item key={job} icon={icon} title={`${sentence(job)} model`} detail={detail}>
                <Badge tone={STATES[state][0]}>
                  {STATES[state][1]} {progress !== null && `${Math.floor(progress * 100)} %`}
                </Badge>
              </Item>
            );
          })}
        </ul>
      </Section>
      {otherNotes.length > 0 && (
        <Section title="Notes">
          <ul class="list">
            {otherNotes.map(({ part, message }) => (
              <Item key={part} title={sentence(part)} detail={<Message text={message} />} />
            ))}
          </ul>
        </Section>
      )}
    </>
  );
}

function examText({ grade, questions, answered, right, alarms_missed, false_alarms }: Marks): string {
  const marks = `${right} of ${answered} right. Alarms missed: ${alarms_missed}. False alarms: ${false_alarms}.`;
  return {
    unexamined: `It has answered ${answered} of its exam’s ${questions} questions. Until it passes, it cannot start or end an alarm.`,
    passed: `It has passed its exam: ${marks}`,
    failed: `It has failed its exam, and moves no score: ${marks}`,
  }[grade];
}
