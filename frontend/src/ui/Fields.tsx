import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { type Remarks, useRemarks } from "./FieldRemarks";

export interface FieldProps<T> extends Remarks {
  label: string;
  value: T;
  onChange: (value: T) => void;
}

export type Options<T> = readonly (readonly [value: T, text: string])[];

interface LabelledProps extends Remarks {
  label: string;
  children: (names: { id: string; "aria-describedby"?: string }) => ComponentChildren;
}

export function Labelled({ label, children, ...about }: LabelledProps) {
  const id = useId();
  const { remarks, aria } = useRemarks(id, about);
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, ...aria })}
      {remarks}
    </div>
  );
}

interface TextProps extends FieldProps<string> {
  type?: "text" | "password" | "date" | "time" | "datetime-local";
  required?: boolean;
  placeholder?: string;
  minLength?: number;
  maxLength?: number;
  autocomplete?: string;
  /** For addresses and codes, which a phone must not correct. */
  verbatim?: boolean;
}

export function TextField({
  label,
  name,
  hint,
  note,
  triedWith,
  onChange,
  verbatim,
  type,
  ...input
}: TextProps) {
  const untouched = verbatim && ({ spellcheck: false, autocapitalize: "off" } as const);
  return (
    <Labelled {...{ label, name, hint, note, triedWith }} value={input.value}>
      {(names) => (
        <input
          autocomplete="off"
          type={type as "text"}
          {...names}
          {...untouched}
          {...input}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

interface AreaProps extends FieldProps<string> {
  rows?: number;
  required?: boolean;
  placeholder?: string;
}

export function TextArea({ label, name, hint, note, onChange, rows = 3, ...area }: AreaProps) {
  return (
    <Labelled {...{ label, name, hint, note }} value={area.value}>
      {(names) => (
        <textarea rows={rows} {...names} {...area} onInput={(event) => onChange(event.currentTarget.value)} />
      )}
    </Labelled>
  );
}

interface NumberProps extends FieldProps<number> {
  min?: number;
  max?: number;
  step?: number | "any";
}

export function NumberField({ label, name, hint, note, value, onChange, ...limits }: NumberProps) {
  return (
    <Labelled {...{ label, name, hint, note }} value={value}>
      {(names) => (
        <input
          type="number"
          required
          value={Number.isNaN(value) ? undefined : value}
          {...names}
          {...limits}
          onInput={(event) => onChange(event.currentTarget.valueAsNumber)}
        />
      )}
    </Labelled>
  );
}

export function Select<T extends string>({
  label,
  name,
  hint,
  note,
  value,
  onChange,
  options,
}: FieldProps<T> & { options: Options<T> }) {
  return (
    <Labelled {...{ label, name, hint, note }} value={value}>
      {(names) => (
        <select {...names} value={value} onChange={(event) => onChange(event.currentTarget.value as T)}>
          {options.map(([option, text]) => (
            <option key={option} value={option}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Labelled>
  );
}
