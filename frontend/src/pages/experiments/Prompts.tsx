import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { Badge } from "../../ui/Badge";
import { DialogButton } from "../../ui/Dialog";
import { TextArea, TextField } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import type { Overview, VersionText } from "./types";

export function Prompts({ overview, onAdd }: { overview: Overview; onAdd: () => Promise<void> }) {
  return (
    <Section title="Prompts" lead="Open a version to read it, or to make a new one from it.">
      <ul class="list">
        {overview.versions.map(({ number, name }) => (
          <li key={number}>
            <div class="grow">
              {name} {number === overview.live.version && <Badge tone="low">Live</Badge>}
            </div>
            <DialogButton text="Open" label={`Open ${name}`} title={name}>
              {(close) => <Opened number={number} onAdd={() => onAdd().then(close)} />}
            </DialogButton>
          </li>
        ))}
      </ul>
    </Section>
  );
}

function Opened({ number, onAdd }: { number: number; onAdd: () => unknown }) {
  const load = useLoad<VersionText>(`/api/prompts/${number}`);
  return <Loaded load={load}>{(version) => <NewVersion from={version} onAdd={onAdd} />}</Loaded>;
}

function NewVersion({
  from: { system, user, questions, sentences },
  onAdd,
}: {
  from: VersionText;
  onAdd: () => unknown;
}) {
  const { draft, field } = useDraft({ name: "", system, user, questions, sentences });
  return (
    <Form submit="Save as a new version" onSubmit={() => send("POST", "/api/prompts", draft).then(onAdd)}>
      <TextArea label="System prompt" rows={10} required {...field("system")} />
      <TextArea
        label="User prompt"
        hint="A Jinja template of the event."
        rows={7}
        required
        {...field("user")}
      />
      <TextArea
        label="Questions for the vision model"
        hint="A reworded question counts for less until the model has been measured with it."
        rows={7}
        {...field("questions")}
      />
      <TextArea
        label="Sentences for the image model"
        hint="Each line is a kind of threat or “ordinary”, a colon, and what a picture of it shows."
        rows={7}
        {...field("sentences")}
      />
      <TextField label="Name of the new version" required maxLength={60} verbatim {...field("name")} />
    </Form>
  );
}
