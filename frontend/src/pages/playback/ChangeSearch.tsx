import { Play } from "lucide-preact";
import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { send, served } from "../../api/client";
import type { Box } from "../../api/types";
import { useClock } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Form } from "../../ui/Form";
import { Screen } from "../../ui/Screen";
import { NamedBoxes } from "../event/Marks";
import { type Changes, HOUR_MS, iso, MINUTE_MS, picturePath, type Span } from "./recording";
import { SpanFields } from "./SpanFields";

const EITHER_WAY_MS = 12 * HOUR_MS;
const PICTURE_PX = 640;

type Change = Changes["changes"][number];

interface Props {
  cameraId: number;
  at: number;
  region: Box | null;
  onWatch: (at: number) => void;
  /** More buttons for a change. */
  actions: (span: Span) => ComponentChildren;
}

export function ChangeSearch({ cameraId, at, region, onWatch, actions }: Props) {
  const [span, setSpan] = useState<Span>([
    at - EITHER_WAY_MS,
    Math.min(at + EITHER_WAY_MS, Date.now() + MINUTE_MS),
  ]);
  const [found, setFound] = useState<Changes | "searching">();

  async function search() {
    if (!region) throw new Error("First draw a box on the picture");
    setFound("searching");
    const body = { region, from: iso(span[0]), to: iso(span[1]) };
    await send<Changes>("POST", `/api/cameras/${cameraId}/recording/changes`, body).then(
      setFound,
      (error) => {
        setFound(undefined);
        throw error;
      },
    );
  }

  const buttons = ({ before_at, after_at }: Change) => (
    <>
      <Button icon={Play} onClick={() => onWatch(Date.parse(before_at))}>
        Watch
      </Button>
      {actions([Date.parse(before_at) - MINUTE_MS, Date.parse(after_at) + MINUTE_MS])}
    </>
  );
  return (
    <>
      <Form submit="Find the changes" onSubmit={search}>
        <SpanFields value={span} onChange={setSpan} />
      </Form>
      <div role="status">
        {found === "searching" ? (
          <p class="muted">Looking through the video…</p>
        ) : (
          found && <FoundChanges cameraId={cameraId} found={found} buttons={buttons} />
        )}
      </div>
    </>
  );
}

interface FoundProps {
  cameraId: number;
  found: Changes;
  buttons: (change: Change) => ComponentChildren;
}

export function FoundChanges({ cameraId, found: { region, searched, changes }, buttons }: FoundProps) {
  const clock = useClock();
  const picture = (name: string, at: string) => (
    <Screen>
      {/* A moment later, since the time of a key frame is rounded. */}
      <img
        src={served(picturePath(cameraId, Date.parse(at) + 20, PICTURE_PX))}
        alt={`${name}, at ${clock.exactTime(at)}`}
        loading="lazy"
      />
      <NamedBoxes label="The spot" boxes={[[name, region]]} />
    </Screen>
  );
  if (changes.length === 0) {
    return (
      <div class="stack tight">
        <p>
          Nothing changed there for good between {clock.dayAndTime(searched[0])} and{" "}
          {clock.dayAndTime(searched[1])}.
        </p>
        {picture("Last seen", iso(Date.parse(searched[1]) - 1000))}
      </div>
    );
  }
  return (
    <ul class="stack">
      {changes.map((change) => (
        <li key={change.at} class="stack tight">
          <h3>
            {clock.dayName(clock.day(change.at))}, {clock.exactTime(change.at)}
          </h3>
          {Date.parse(change.after_at) - Date.parse(change.before_at) > MINUTE_MS && (
            <p class="muted small">
              At some time between {clock.dayAndTime(change.before_at)} and{" "}
              {clock.dayAndTime(change.after_at)}.
            </p>
          )}
          <div class="before-after">
            {picture("Before", change.before_at)}
            {picture("After", change.after_at)}
          </div>
          <div class="row">{buttons(change)}</div>
        </li>
      ))}
    </ul>
  );
}
