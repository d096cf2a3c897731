import { type LucideIcon, Pencil, Plus, Trash2 } from "lucide-preact";
import type { ComponentChildren } from "preact";
import { get, send } from "../../api/client";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { type FieldProps, TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { useEdit } from "../../ui/useEdit";

interface Named {
  name: string;
}

interface Props<T extends Named> {
  kind: "member" | "vehicle" | "pet" | "visit" | "routine" | "sensor";
  /** Where they are in the API, unless that is under the household. */
  path?: string;
  title: string;
  icon: LucideIcon;
  /** Said while there is none. */
  none: string;
  entries: (NoInfer<T> & { id: number })[];
  blank: T;
  describe: (entry: T) => string;
  warn?: (id: number) => string | undefined;
  /** What is lost with it, if anything. */
  loss?: (entry: T) => string | false;
  /** Those after the name. */
  fields?: (field: ReturnType<typeof useEdit<T>>["field"]) => ComponentChildren;
  actions?: (entry: T & { id: number }) => ComponentChildren;
  reload: () => Promise<void>;
  children?: ComponentChildren;
}

/** One kind of the household, to add to, change and remove from. */
export function Entries<T extends Named>(props: Props<T>) {
  const { kind, title, icon, none, entries, blank, describe, warn, loss, fields, actions, reload, children } =
    props;
  const path = props.path ?? `/api/household/${kind}s`;

  async function current(id: number) {
    type All = typeof entries;
    const all = props.path
      ? await get<All>(path)
      : (await get<Record<string, All>>("/api/household"))[`${kind}s`];
    const entry = all?.find((each) => each.id === id);
    if (!entry) throw new Error("Another device has removed this");
    return entry;
  }

  const editor = (initial: T, id?: number) => (close: () => void) => {
    const save = async (changes: Partial<T>) =>
      id === undefined
        ? send("POST", path, { ...initial, ...changes })
        : send("PUT", `${path}/${id}`, { ...(await current(id)), ...changes });
    return (
      <Editor
        initial={initial}
        fields={fields}
        onSave={(changes) => save(changes).then(reload).then(close)}
      />
    );
  };
  const add = (
    <DialogButton icon={Plus} text="Add" label={`Add a ${kind}`} title={`Add a ${kind}`}>
      {editor(blank)}
    </DialogButton>
  );

  return (
    <Section title={title} actions={add} lead={entries.length === 0 && none}>
      {entries.length > 0 && (
        <ul class="list">
          {entries.map((entry) => (
            <Item
              key={entry.id}
              icon={icon}
              title={entry.name}
              detail={describe(entry)}
              warning={warn?.(entry.id)}
            >
              {actions?.(entry)}
              <DialogButton look="quiet" icon={Pencil} label={`Change ${entry.name}`} title={entry.name}>
                {editor(entry, entry.id)}
              </DialogButton>
              <ConfirmButton
                look="quiet"
                icon={Trash2}
                label={`Remove ${entry.name}`}
                title={`Remove ${entry.name}?`}
                confirm="Remove"
                onConfirm={() => send("DELETE", `${path}/${entry.id}`).then(reload)}
              >
                {loss?.(entry)} Earlier events stay as they are.
              </ConfirmButton>
            </Item>
          ))}
        </ul>
      )}
      {children}
    </Section>
  );
}

interface EditorProps<T extends Named> extends Pick<Props<T>, "fields"> {
  initial: T;
  onSave: (changes: Partial<T>) => Promise<void>;
}

function Editor<T extends Named>({ initial, fields, onSave }: EditorProps<T>) {
  const edit = useEdit(initial);
  const { field } = edit;
  return (
    <Form submit="Save" edit={edit} onSubmit={() => onSave(edit.changes)}>
      <TextField
        label="Name"
        required
        maxLength={100}
        {...(field("name") as Omit<FieldProps<string>, "label">)}
      />
      {fields?.(field)}
    </Form>
  );
}
