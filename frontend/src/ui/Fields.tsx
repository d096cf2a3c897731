import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";

export interface FieldProps<T> {
  label: string;
  hint?: ComponentChildren;
  value: T;
  onChange: (value: T) => void;
}

export type Options<T> = readonly (readonly [value: T, text: string])[];

interface LabelledProps extends Pick<FieldProps<unknown>, "label" | "hint"> {
  children: (names: { id: string; "aria-describedby"?: string }) => ComponentChildren;
}

export function Labelled({ label, hint, children }: LabelledProps) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && (
        <p id={`${id}-hint`} class="muted small">
          {hint}
        </p>
      )}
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

export function TextField({ label, hint, onChange, verbatim, type, ...input }: TextProps) {
  const untouched = verbatim && ({ spellcheck: false, autocapitalize: "off" } as const);
  return (
    <Labelled label={label} hint={hint}>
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

export function TextArea({ label, hint, onChange, rows = 3, ...area }: AreaProps) {
  return (
    <Labelled label={label} hint={hint}>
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

export function NumberField({ label, hint, value, onChange, ...limits }: NumberProps) {
  return (
    <Labelled label={label} hint={hint}>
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
  hint,
  value,
  onChange,
  options,
}: FieldProps<T> & { options: Options<T> }) {
  return (
    <Labelled label={label} hint={hint}>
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
