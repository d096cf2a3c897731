import type { Excuse } from "../../api/types";
import { AnyOf } from "../../ui/Choices";
import type { FieldProps } from "../../ui/Fields";

const EXCUSES = [
  ["vehicle", "Standing at a vehicle"],
  ["indoors", "Being inside while armed"],
] as const;

export function excusesInWords(excuses: Excuse[]): string {
  const more = EXCUSES.filter(([excuse]) => excuses.includes(excuse)).map(([, text]) => text.toLowerCase());
  return `excuses ${["a stay", ...more].join(", ")}`;
}

export function ExcusesField(field: Pick<FieldProps<Excuse[]>, "value" | "onChange">) {
  return (
    <AnyOf<Excuse>
      label="Excuses, beyond a stay"
      hint="Theft, force, a weapon, a fight, a fall and a fire are never excused."
      options={EXCUSES}
      {...field}
    />
  );
}
