import { Bell, Pencil, Plus, Tag, Trash2 } from "lucide-preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { get, send } from "../../api/client";
import type { Camera, EventPage, OwnerQuestion, RiskEvent } from "../../api/types";
import { useClock, useHouse } from "../../shell/house";
import { Badge } from "../../ui/Badge";
import { BoxDrawer } from "../../ui/BoxDrawer";
import { Button } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { ConfirmButton } from "../../ui/Dialog";
import { Labelled, TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Item } from "../../ui/Item";
import { useListEditor } from "../../ui/ListEditor";
import { Section } from "../../ui/Page";
import { Screen } from "../../ui/Screen";
import { Notice } from "../../ui/States";
import { Thumbnail } from "../../ui/Thumbnail";
import { keyed, spliced } from "../../ui/useEdit";
import { dotted } from "../../words/text";
import { LivePicture } from "./Live";
import { useCameraChange } from "./useCameraChange";
import "./Questions.css";

const MAX_QUESTIONS = 5;
const EVENTS_TRIED = 8;
const BLANK: OwnerQuestion = { text: "", tag: "", alert: false, threshold: 0.7, region: null };

const inPercent = (probability: number) => `${Math.floor(probability * 100 + 1e-6)} %`;

/** The owner's own questions about each of a camera's events. */
export function Questions({ camera }: { camera: Camera }) {
  const { health } = useHouse();
  const { changeList } = useCameraChange(camera.id);
  const { questions } = camera;
  const save = (old?: OwnerQuestion, edited?: OwnerQuestion) =>
    changeList("questions", (now) => spliced(now, old, edited));
  const editor = useListEditor(questions, (old, close) => (
    <QuestionForm
      camera={camera}
      question={old ?? BLANK}
      onSave={(edited) => save(old, edited).then(close)}
    />
  ));
  const add = questions.length < MAX_QUESTIONS && (
    <Button icon={Plus} label="Add a question" onClick={() => editor.open("Add a question")}>
      Add
    </Button>
  );
  return (
    <Section
      title="Your questions"
      lead="The vision model answers them about the picture of each event here. They never change a score."
      actions={add}
    >
      {questions.length > 0 && health.data?.models.vision?.state === "absent" && (
        <Notice tone="medium">There is no vision model, so these are not asked.</Notice>
      )}
      <ul class="list">
        {keyed(questions).map(([key, question]) => (
          <Item
            key={key}
            icon={question.alert ? Bell : Tag}
            title={question.text}
            detail={dotted(
              `Tags “${question.tag}”`,
              question.alert && "sends an alert",
              question.region && "also asked when its box changes",
            )}
          >
            <Button
              look="quiet"
              icon={Pencil}
              label={`Change ${question.text}`}
              onClick={() => editor.open("Your question", question)}
            />
            <ConfirmButton
              look="quiet"
              icon={Trash2}
              label={`Remove ${question.text}`}
              title="Remove this question?"
              confirm="Remove"
              onConfirm={() => save(question)}
            >
              Earlier events keep their tags.
            </ConfirmButton>
          </Item>
        ))}
      </ul>
      {editor.dialog}
    </Section>
  );
}

interface FormProps {
  camera: Camera;
  question: OwnerQuestion;
  onSave: (question: OwnerQuestion) => unknown;
}

function QuestionForm({ camera, question, onSave }: FormProps) {
  const { draft, field } = useDraft(question);
  const threshold = field("threshold");
  return (
    <Form submit="Save" onSubmit={() => onSave(draft)}>
      <TextField
        label="Question"
        placeholder="Is the gate open?"
        hint="Ask about one thing that is plain to see, so that the answer is yes or no."
        required
        maxLength={100}
        {...field("text")}
      />
      <Screen>
        <LivePicture camera={camera} />
        <BoxDrawer label="The part that it is about" {...field("region")} />
      </Screen>
      <div class="row">
        <p class="grow muted small">
          Drag a box round the gate or door, and it is also asked whenever that part changes.
        </p>
        {draft.region && <Button onClick={() => field("region").onChange(null)}>Remove the box</Button>}
      </div>
      <Trial key={`${draft.text} ${draft.region}`} camera={camera} question={draft} />
      <Labelled
        label={`Count it as yes from ${inPercent(draft.threshold)}`}
        hint="Models lean to yes for some questions and to no for others. Try it, and slide until the pictures are sorted rightly."
      >
        {(names) => (
          <input
            type="range"
            min={1}
            max={99}
            {...names}
            value={Math.round(threshold.value * 100)}
            onInput={(event) => threshold.onChange(event.currentTarget.valueAsNumber / 100)}
          />
        )}
      </Labelled>
      <TextField label="Tag for a yes" placeholder="Gate open" required maxLength={100} {...field("tag")} />
      <Toggle label="Send an alert too" hint="At most one in ten minutes." {...field("alert")} />
    </Form>
  );
}

/** Asks about the camera's latest events one by one, and shows them with the surest yes first. */
function Trial({ camera, question: { text, threshold, region } }: Omit<FormProps, "onSave">) {
  const clock = useClock();
  const [tried, setTried] = useState<{ event: RiskEvent; probability: number }[]>([]);
  const [total, setTotal] = useState<number>();
  const isGone = useRef(false);
  useEffect(
    () => () => {
      isGone.current = true;
    },
    [],
  );

  async function run() {
    const { items } = await get<EventPage>(`/api/events?camera_id=${camera.id}&limit=${EVENTS_TRIED}`);
    const events = items.filter((event) => event.snapshot_url);
    setTried([]);
    setTotal(events.length);
    for (const event of events) {
      if (isGone.current) return;
      const answer = await send<{ probability: number }>("POST", `/api/events/${event.id}/question`, {
        text,
        region,
      });
      setTried((old) => [...old, { event, ...answer }].sort((a, b) => b.probability - a.probability));
    }
  }

  return (
    <>
      <div class="row">
        <Button disabled={!text.trim()} onClick={run}>
          Try it on past events
        </Button>
        <span class="muted small" role="status">
          {total === 0 ? "This camera has no pictures yet" : total && `${tried.length} of ${total} answered`}
        </span>
      </div>
      {tried.length > 0 && (
        <ul class="question-trial">
          {tried.map(({ event, probability }) => (
            <li key={event.id} title={clock.dayAndTime(event.started_at)}>
              <Thumbnail event={event} />
              <Badge tone={probability >= threshold ? "info" : "plain"}>
                {dotted(probability >= threshold ? "Yes" : "No", inPercent(probability))}
              </Badge>
            </li>
          ))}
        </ul>
      )}
    </>
  );
}
