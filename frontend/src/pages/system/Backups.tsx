import { Archive, Download, Trash2, Upload } from "lucide-preact";
import { useState } from "preact/hooks";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useClock } from "../../shell/house";
import { LinkButton } from "../../ui/Button";
import { Toggle } from "../../ui/Choices";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { Labelled } from "../../ui/Fields";
import { Form, useDraft } from "../../ui/Form";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { ErrorNotice } from "../../ui/States";
import { bytes, dotted } from "../../words/text";

const BACKUPS = "/api/backups";
const MAX_UPLOAD_BYTES = 1e9;

interface Backup {
  name: string;
  size_bytes: number;
  made_at: string;
}

export function Backups() {
  const clock = useClock();
  const backups = useLoad<Backup[]>(BACKUPS);
  const { draft, field } = useDraft({ with_media: false });
  const draw = ({ name, size_bytes, made_at }: Backup) => {
    const path = `${BACKUPS}/${encodeURIComponent(name)}`;
    const before = name.match(/^before-(upgrade|restore)/)?.[1];
    const occasion = name.startsWith("daily-") ? "daily" : before && `made before the ${before}`;
    return (
      <Item
        key={name}
        icon={Archive}
        title={clock.dayAndTime(made_at)}
        detail={dotted(bytes(size_bytes), occasion)}
      >
        <LinkButton look="quiet" icon={Download} label={`Download ${name}`} href={path} download={name} />
        <ConfirmButton
          look="quiet"
          icon={Trash2}
          label={`Delete ${name}`}
          title="Delete this backup?"
          confirm="Delete"
          onConfirm={() => send("DELETE", path).then(backups.reload)}
        >
          A copy that you have downloaded stays.
        </ConfirmButton>
      </Item>
    );
  };
  return (
    <Section
      title="Backup"
      lead="One file with your set-up and events, made each day by itself. Download one, since this disk can fail, and keep it private: it holds the cameras’ passwords."
      actions={<RestoreButton />}
    >
      <Form
        submit="Make a backup"
        done="Made"
        onSubmit={async () => backups.set(await send("POST", BACKUPS, draft))}
      >
        <Toggle label="With pictures and clips" {...field("with_media")} />
      </Form>
      <ErrorNotice message={backups.error?.message} />
      <ul class="list">{backups.data?.map(draw)}</ul>
    </Section>
  );
}

export function RestoreButton({ text = "Restore" }: { text?: string }) {
  return (
    <DialogButton icon={Upload} text={text} title="Restore a backup">
      {() => <RestoreForm />}
    </DialogButton>
  );
}

function RestoreForm() {
  const [file, setFile] = useState<File>();
  const { draft, field } = useDraft({ with_tokens: false });
  async function restore() {
    if (!file) return;
    if (file.size >= MAX_UPLOAD_BYTES)
      throw new Error("A file of over 1 GB is restored with `hearthwatch restore`");
    const form = new FormData();
    form.append("file", file);
    await send("POST", `${BACKUPS}/restore?with_tokens=${draft.with_tokens}`, form);
    location.hash = "#/";
    location.reload();
  }
  return (
    <Form submit="Replace everything" onSubmit={restore}>
      <p>
        This works while Hearthwatch has no camera of yours, as on a new machine. What is here now is backed
        up first. Other browsers must then sign in, with the password that you had when the backup was made.
      </p>
      <Labelled label="Backup file">
        {(names) => (
          <input
            type="file"
            accept=".zip"
            required
            {...names}
            onChange={(event) => setFile(event.currentTarget.files?.[0])}
          />
        )}
      </Labelled>
      <Toggle
        label="Bring its tokens back"
        hint="Programs then keep their access, but so does any token that you revoked after the backup."
        {...field("with_tokens")}
      />
    </Form>
  );
}
