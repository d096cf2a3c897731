import { send } from "../../api/client";
import { LEVELS, type Level } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { Toggle } from "../../ui/Choices";
import { type FieldProps, NumberField } from "../../ui/Fields";
import { Figures } from "../../ui/Figures";
import { Form } from "../../ui/Form";
import { Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { useEdit } from "../../ui/useEdit";
import { bytes, percent, sentence } from "../../words/text";

const DAYS = { min: 1, max: 3650 };
const FIRST_LIMIT_GB = 50;

interface Retention {
  media_days: Record<Level, number>;
  event_days: number;
  media_gb: number | null;
  recording_days: number;
  recording_gb: number | null;
}

export interface Storage {
  media_bytes: number;
  media_in_bucket: boolean;
  free_bytes: number;
  total_bytes: number;
  retention: Retention;
  recording: {
    used_bytes: number;
    room_bytes: number;
    bytes_per_day: Record<number, { small?: number; large?: number }>;
  } | null;
}

export function StorageSection() {
  const storage = useLoad<Storage>("/api/storage", { everyMs: 15_000 });
  return (
    <Section title="Storage">
      <Loaded load={storage}>
        {(found) => (
          <>
            <Use storage={found} />
            <RetentionForm saved={found.retention} reload={storage.reload} />
          </>
        )}
      </Loaded>
    </Section>
  );
}

function Use({
  storage: { media_bytes, media_in_bucket, free_bytes, total_bytes, recording },
}: {
  storage: Storage;
}) {
  const onDisk = media_in_bucket ? 0 : media_bytes;
  const media = media_in_bucket ? "Media in the bucket" : "Pictures and clips";
  return (
    <>
      <Figures
        figures={{
          [media]: bytes(media_bytes),
          Recordings: recording ? bytes(recording.used_bytes) : "Unknown",
          Free: bytes(free_bytes),
        }}
      />
      <div class="disk" role="img" aria-label={`${bytes(free_bytes)} free of ${bytes(total_bytes)}`}>
        <i style={{ width: percent(onDisk / total_bytes) }} />
        <i style={{ width: percent(1 - (free_bytes + onDisk) / total_bytes) }} />
      </div>
    </>
  );
}

function RetentionForm({
  saved: { media_days, ...saved },
  reload,
}: {
  saved: Retention;
  reload: () => Promise<void>;
}) {
  const edit = useEdit(
    { ...saved, ...media_days },
    { key: "retention", title: "what is kept", outlastsReload: true },
  );
  const { field } = edit;
  const { low, medium, high, critical, ...others } = edit.changes;
  const retention = { ...others, media_days: { low, medium, high, critical } };
  const save = () => send("PATCH", "/api/retention", retention).then(reload).then(edit.discard);
  return (
    <Form submit="Save" done="Saved" change={{ retention }} edit={edit} onSubmit={save}>
      <h3>Days to keep pictures and clips</h3>
      <div class="fields media-days">
        {LEVELS.map((level) => (
          <NumberField key={level} label={sentence(level)} {...DAYS} {...field(level)} />
        ))}
      </div>
      <NumberField
        label="Days to keep events"
        hint="What you keep for ever is never removed."
        {...DAYS}
        {...field("event_days")}
      />
      <SpaceLimit label="Limit the space" amount="Gigabytes at most" {...field("media_gb")} />
      <h3>Recording round the clock</h3>
      <NumberField
        label="Days to keep it"
        hint="When the disk runs short, video without events is deleted first, and that of alarms last."
        {...DAYS}
        {...field("recording_days")}
      />
      <SpaceLimit
        label="Limit the recordings’ space"
        amount="Gigabytes of recordings at most"
        {...field("recording_gb")}
      />
    </Form>
  );
}

function SpaceLimit({
  label,
  amount,
  name,
  note,
  value,
  onChange,
}: FieldProps<number | null> & { amount: string }) {
  return (
    <>
      <Toggle
        label={label}
        note={note}
        value={value !== null}
        onChange={(isOn) => onChange(isOn ? FIRST_LIMIT_GB : null)}
      />
      {value !== null && (
        <NumberField label={amount} name={name} min={0.001} step="any" value={value} onChange={onChange} />
      )}
    </>
  );
}
