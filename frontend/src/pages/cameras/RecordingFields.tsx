import type { Camera, RecordWhen } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Toggle } from "../../ui/Choices";
import type { FieldProps } from "../../ui/Fields";
import { bytes, count } from "../../words/text";
import type { Storage } from "../system/Storage";

// Until a stream has been measured, it is taken to have 0.5 or 4 Mbit/s.
const USUAL_BYTES_PER_DAY = { small: 5.4e9, large: 43e9 };

type When = Pick<FieldProps<RecordWhen>, "value" | "onChange" | "note">;
type Recorded = Pick<Camera, "id" | "record" | "record_large"> & { large_url: unknown };

/** Offers recording round the clock, and says how many days of it will fit. */
export function RecordingFields({
  cameraId = 0,
  small,
  large,
}: {
  cameraId?: number;
  small: When;
  large?: When;
}) {
  const others = (useHouse().cameras.data ?? []).filter(({ id, enabled }) => enabled && id !== cameraId);
  const storage = useLoad<Storage>("/api/storage").data;
  const toggle = ({ value, onChange, note }: When) => ({
    note,
    value: value === "always",
    onChange: (isOn: boolean) => onChange(isOn ? "always" : "events"),
  });

  function fit(record_large: RecordWhen): string | undefined {
    if (!storage?.recording) return;
    const { room_bytes, bytes_per_day } = storage.recording;
    const perDay = ({ id, record, record_large, large_url }: Recorded) => {
      const rates = { ...USUAL_BYTES_PER_DAY, ...bytes_per_day[id] };
      return (
        (record === "always" ? rates.small : 0) + (large_url && record_large === "always" ? rates.large : 0)
      );
    };
    const own = perDay({ id: cameraId, record: "always", record_large, large_url: large });
    const days = Math.floor(room_bytes / others.reduce((sum, each) => sum + perDay(each), own));
    const limit = storage.retention.recording_days;
    const fits = days < 1 ? "Less than a day will fit" : `About ${count(days, "day")} will fit`;
    return `It takes about ${bytes(own)} a day. ${fits}${days > limit ? `, and ${limit} are kept` : ""}.`;
  }

  return (
    <>
      <Toggle
        label="Record round the clock"
        hint={`${fit("events") ?? ""} Without it, only events are recorded.`}
        {...toggle(small)}
      />
      {large && small.value === "always" && (
        <Toggle label="Also from the large stream" hint={fit("always")} {...toggle(large)} />
      )}
    </>
  );
}
