import type { Hours } from "../api/types";
import { AnyOf, Toggle } from "./Choices";
import { type FieldProps, TextField } from "./Fields";

export const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
export const NIGHTS: Hours = { start: "22:00", end: "06:00", days: [0, 1, 2, 3, 4, 5, 6] };
export const WORKING_HOURS: Hours = { start: "09:00", end: "17:00", days: [0, 1, 2, 3, 4] };

export function hoursInWords({ start, end, days }: Hours): string {
  const names = WEEKDAYS.filter((_, day) => days.includes(day));
  const when = names.length === WEEKDAYS.length ? "Every day" : names.join(", ") || "On no day";
  return `${when}, ${start.slice(0, 5)}–${end.slice(0, 5)}`;
}

interface Props extends Pick<FieldProps<Hours>, "value" | "onChange"> {
  /** In a rule, choosing nothing means any. */
  noDayIsAny?: boolean;
}

export function HoursField({ value, onChange, noDayIsAny }: Props) {
  const time = (label: string, name: "start" | "end") => (
    <TextField
      label={label}
      type="time"
      required
      value={value[name].slice(0, 5)}
      onChange={(at) => onChange({ ...value, [name]: at })}
    />
  );
  return (
    <>
      <div class="fields">
        {time("From", "start")}
        {time("Until", "end")}
      </div>
      {value.start.slice(0, 5) === value.end.slice(0, 5) && value.start !== "" && (
        <p class="field-note small" role="status">
          The two times are the same, so this lasts a whole 24 hours.
        </p>
      )}
      <AnyOf
        label="Starting on"
        hint={value.days.length === 0 && (noDayIsAny ? "Every day." : "Choose at least one day.")}
        options={WEEKDAYS.map((name, day) => [day, name])}
        value={value.days}
        onChange={(days) => onChange({ ...value, days })}
      />
    </>
  );
}

type OptionalProps = FieldProps<Hours | null> & Pick<Props, "noDayIsAny">;

export function OptionalHours({ value, onChange, noDayIsAny, ...about }: OptionalProps) {
  return (
    <>
      <Toggle
        {...about}
        name={undefined}
        value={value !== null}
        onChange={(isOn) => onChange(isOn ? NIGHTS : null)}
      />
      {value && <HoursField value={value} onChange={onChange} noDayIsAny={noDayIsAny} />}
    </>
  );
}
