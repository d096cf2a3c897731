import { useId } from "preact/hooks";
import { useAction } from "../api/useAction";
import { useRemarks } from "./FieldRemarks";
import type { FieldProps, Options } from "./Fields";
import { Toast } from "./Toast";

/** `onChange` may be async: the switch shows its error. */
export function Toggle({ label, onChange, ...about }: FieldProps<boolean>) {
  const { value } = about;
  const { remarks } = useRemarks(useId(), about);
  const action = useAction();
  return (
    <div>
      <label class="toggle">
        <input
          type="checkbox"
          role="switch"
          aria-checked={value}
          aria-disabled={action.busy}
          onClick={(event) => action.busy && event.preventDefault()}
          checked={action.busy ? undefined : value}
          onChange={() => action.run(() => onChange(!value))}
        />
        {label}
      </label>
      {remarks}
      {action.error && <Toast message={action.error} />}
    </div>
  );
}

export function OneOf<T>({ label, onChange, options, ...about }: FieldProps<T> & { options: Options<T> }) {
  const name = useId();
  const { value } = about;
  const { remarks } = useRemarks(name, about);
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      <div class="row">
        {options.map(([option, text]) => (
          <label key={option} class="chip">
            <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
            {text}
          </label>
        ))}
      </div>
      {remarks}
    </fieldset>
  );
}

export function AnyOf<T>({ label, onChange, options, ...about }: FieldProps<T[]> & { options: Options<T> }) {
  const { value } = about;
  const { remarks } = useRemarks(useId(), about);
  if (options.length === 0) return null;
  const flip = (option: T) =>
    value.includes(option) ? value.filter((v) => v !== option) : [...value, option];
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      <div class="row">
        {options.map(([option, text]) => (
          <label key={option} class="chip">
            <input type="checkbox" checked={value.includes(option)} onChange={() => onChange(flip(option))} />
            {text}
          </label>
        ))}
      </div>
      {remarks}
    </fieldset>
  );
}

type Named = { id: number; name: string }[];

export const nameIn = (all: Named, id: number) => all.find((each) => each.id === id)?.name ?? "(removed)";

/** Includes those that are chosen although they are gone, so that they can be taken out. */
export function optionsOf(all: Named, chosen: number[]): Options<number> {
  return [...new Set([...all.map(({ id }) => id), ...chosen])].map((id) => [id, nameIn(all, id)]);
}
