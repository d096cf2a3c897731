import {
  BellOff,
  ChevronRight,
  CircleAlert,
  Ellipsis,
  type LucideIcon,
  ShieldCheck,
  VideoOff,
} from "lucide-preact";
import type { ComponentChildren } from "preact";
import { useEffect } from "preact/hooks";
import { send } from "../../api/client";
import type { Camera, Condition, RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useHouse, useRefreshOnNews } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { useProblems } from "../../shell/Trouble";
import { LEVEL_ICONS, type Tone } from "../../ui/Badge";
import { ConfirmButton } from "../../ui/Dialog";
import { Thumbnail } from "../../ui/Thumbnail";
import { ago, count, dotted, sentence } from "../../words/text";
import { AlarmLines } from "./AlarmLines";

interface Report {
  alarms: RiskEvent[];
  count: number;
  old: number;
  warnings: string[];
  unreached: string[];
}

/** The answer to "must I get up?". It says "all quiet" only when it knows. */
export function Standing({ isShown }: { isShown: boolean }) {
  const { cameras, health } = useHouse();
  const problems = useProblems();
  const standing = useLoad<Report>("/api/standing", { everyMs: 5000 });
  useRefreshOnNews(standing.reload, 200);
  // The timeline stays alive behind other pages, on which rules and channels are changed.
  useEffect(() => void (isShown && standing.reload()), [isShown, standing.reload]);

  function inWords(): [Tone, LucideIcon, string, ComponentChildren] {
    const detector = health.data?.models.detector?.state;
    const watching = cameras.data?.filter((camera) => camera.status?.condition === "ok").length;
    if (problems?.length || standing.error || cameras.error) {
      return ["medium", CircleAlert, "Not everything is working", "Something may have been missed."];
    }
    if (!problems || !standing.data || !cameras.data) return ["plain", Ellipsis, "Checking", "One moment."];
    if (detector === "downloading" || detector === "warming") {
      return ["info", Ellipsis, "Getting ready", `Nothing is seen while the detector is ${detector}.`];
    }
    const unseeing = notMeantToSee(cameras.data);
    if (!watching)
      return ["plain", VideoOff, "No camera is watching", `Nothing new can be seen. ${unseeing}`];
    const { warnings, unreached } = standing.data;
    if (warnings.length) return ["medium", BellOff, "An alarm may not reach you", firstOf(warnings)];
    // This is often the owner's choice, such as no alerts from indoors while they are at home.
    if (unreached.length) return ["plain", BellOff, "No alarm to review", firstOf(unreached)];
    const text = `${count(watching, "camera")} watching. ${unseeing}No alarm to review.`;
    return ["low", ShieldCheck, "All quiet", text];
  }

  const [worst, ...others] = standing.data?.alarms ?? [];
  const [tone, Icon, title, text] = inWords();
  return (
    <div role="status" class="stack tight">
      {worst && standing.data ? (
        <>
          <Alarm event={worst} />
          <AlarmLines events={others} when={ago} />
          <MoreAlarms report={standing.data} onSeen={standing.reload} />
        </>
      ) : (
        <p class="standing" data-tone={tone}>
          <span class="grow">
            <strong>
              <Icon /> {title}
            </strong>
            {text}
          </span>
        </p>
      )}
    </div>
  );
}

function notMeantToSee(cameras: Camera[]): string {
  const words: Partial<Record<Condition, string>> = { off: "off in this mode", private: "private" };
  return cameras
    .map(({ name, status }) =>
      status && words[status.condition] ? `${name} is ${words[status.condition]}. ` : "",
    )
    .join("");
}

function firstOf([first, ...others]: string[]) {
  return (
    <>
      {first}. {others.length > 0 && <a href="#/system">And {others.length} more.</a>}{" "}
      <NotForSitters>
        <a href="#/system/alerts">Alert settings</a>
      </NotForSitters>
    </>
  );
}

function Alarm({ event }: { event: RiskEvent }) {
  const isMarked = event.feedback === "more_serious";
  const level = isMarked && event.risk_level !== "critical" ? "high" : event.risk_level;
  const Icon = LEVEL_ICONS[level];
  return (
    <a class="standing" data-tone={level} href={`#/events/${event.id}`}>
      <Thumbnail event={event} />
      <span class="grow">
        <strong>
          <Icon /> {isMarked ? "Marked more serious" : `${sentence(level)} risk`}, {ago(event.started_at)}
        </strong>
        {dotted(event.summary, event.camera)}
      </span>
      <ChevronRight />
    </a>
  );
}

function MoreAlarms({ report, onSeen }: { report: Report; onSeen: () => Promise<void> }) {
  const unlisted = report.count - report.alarms.length;
  if (!unlisted && !report.old) return null;
  return (
    <div class="row small">
      {unlisted > 0 && <a href="#/?level=high&level=critical&unreviewed=true">{unlisted} more to review</a>}
      {report.old > 0 && (
        <ConfirmButton
          look="quiet"
          text="Mark old ones as seen"
          title={`Mark ${count(report.old, "old alarm")} as seen?`}
          confirm="Mark as seen"
          onConfirm={() => send("POST", "/api/standing/seen").then(onSeen)}
        >
          Alarms from over 12 hours ago will no longer wait for your review. They stay on the timeline, and no
          camera learns anything from this.
        </ConfirmButton>
      )}
    </div>
  );
}
