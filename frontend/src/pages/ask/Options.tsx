import { Settings2 } from "lucide-preact";
import { send } from "../../api/client";
import { Toggle } from "../../ui/Choices";
import { DialogButton } from "../../ui/Dialog";
import { Labelled, Select, TextArea } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { ErrorNotice } from "../../ui/States";
import { INSPECTIONS } from "./asking";
import type { AskOptions, GuardOptions } from "./types";

export function titleOfModel({ models }: AskOptions, name: string): string {
  return models.find((model) => model.name === name)?.model ?? name;
}

interface ModelProps {
  options: AskOptions;
  value: string[];
  onChange: (models: string[]) => void;
}

export function ModelChoice({ options, value: [first = "", second = ""], onChange }: ModelProps) {
  const all = options.models.map(({ name }) => [name, titleOfModel(options, name)] as const);
  const choose = (...names: string[]) => onChange([...new Set(names)].filter(Boolean));
  const atFault = options.models.filter(({ name, problem }) => problem && [first, second].includes(name));
  return (
    <>
      {all.length > 1 && (
        <div class="fields">
          <Select label="Model" options={all} value={first} onChange={(name) => choose(name, second)} />
          <Select
            label="Side by side with"
            options={[["", "None"], ...all.filter(([name]) => name !== first)]}
            value={second}
            onChange={(name) => choose(first, name)}
          />
        </div>
      )}
      {atFault.map(({ name, problem }) => (
        <ErrorNotice key={name} message={problem} />
      ))}
    </>
  );
}

export function Interval({ value, onChange }: { value: number; onChange: (seconds: number) => void }) {
  return (
    <Labelled label={`Keep asking every ${value} s`} hint="Or as often as a slow model can answer.">
      {(names) => (
        <input
          {...names}
          type="range"
          min={1}
          max={30}
          value={value}
          onInput={(event) => onChange(event.currentTarget.valueAsNumber)}
        />
      )}
    </Labelled>
  );
}

export function GuardSwitch({
  options,
  onChange,
}: {
  options: AskOptions;
  onChange: (guard: GuardOptions) => void;
}) {
  const { guard, has_guard_model } = options;
  const save = async (change: Partial<GuardOptions>) =>
    onChange(await send("PUT", `${INSPECTIONS}/guard`, { enabled: guard.enabled, ...change }));
  return (
    <div class="row">
      <div class="grow">
        <Toggle
          label="Flag harmful content"
          hint={`Checks every answer for violence, nudity and the like, for events too, ${has_guard_model ? "with Llama Guard" : "by a list of words, which misses much"}.`}
          value={guard.enabled}
          onChange={(enabled) => save({ enabled })}
        />
      </div>
      <DialogButton look="quiet" icon={Settings2} label="What is flagged" title="What is flagged">
        {(close) => <GuardForm guard={guard} onSave={(change) => save(change).then(close)} />}
      </DialogButton>
    </div>
  );
}

function GuardForm({
  guard,
  onSave,
}: {
  guard: GuardOptions;
  onSave: (change: Partial<GuardOptions>) => unknown;
}) {
  const { draft, field } = useDraft({
    words: guard.words.join("\n"),
    categories: guard.own_categories.join("\n"),
  });
  const lines = (text: string) => text.split("\n").flatMap((line) => line.trim() || []);
  return (
    <Form
      submit="Save"
      onSubmit={() => onSave({ words: lines(draft.words), own_categories: lines(draft.categories) })}
    >
      <TextArea
        label="More words"
        hint="One a line. Flagged wherever an answer holds them."
        {...field("words")}
      />
      <TextArea
        label="More categories"
        hint="One a line. Only Llama Guard reads these."
        {...field("categories")}
      />
    </Form>
  );
}
