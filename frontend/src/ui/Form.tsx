import { Check } from "lucide-preact";
import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { ProposedChange } from "../api/alerts";
import { useAction } from "../api/useAction";
import { Badge } from "./Badge";
import { Impact, useImpact } from "./Impact";
import { ErrorNotice } from "./States";

interface Props {
  submit: string;
  /** Shown after it has worked, until something is changed. */
  done?: string;
  onSubmit: () => unknown;
  /** If anything depends on this change, the first press only says so. */
  change?: ProposedChange;
  /** The form is itself a question, so it says at once what depends on the change. */
  isConfirmation?: boolean;
  /** More buttons. */
  beside?: ComponentChildren;
  children?: ComponentChildren;
}

export function Form({ submit, done, onSubmit, change, isConfirmation, beside, children }: Props) {
  const action = useAction();
  const [isDone, setDone] = useState(false);
  const impact = useImpact(change, isConfirmation);

  function submitted(event: Event) {
    event.preventDefault();
    event.stopPropagation();
    setDone(false);
    action.run(async () => {
      if (await impact.show()) return;
      await onSubmit();
      impact.forget();
      setDone(true);
    });
  }

  return (
    <form class="stack" onSubmit={submitted} onInput={() => setDone(false)}>
      {children}
      <Impact sentences={impact.sentences} />
      <ErrorNotice message={action.error} />
      <div class="row">
        <button type="submit" class="button primary" aria-disabled={action.busy}>
          {impact.sentences.length > 0 && !isConfirmation ? "Go ahead" : submit}
        </button>
        {beside}
        <span role="status">
          {isDone && done && (
            <Badge tone="low" icon={Check}>
              {done}
            </Badge>
          )}
        </span>
      </div>
    </form>
  );
}

/** A form's values, and `value` with `onChange` for the field of each: `<TextField {...field("name")} />`. */
export function useDraft<T extends object>(initial: T) {
  const [draft, setDraft] = useState(initial);
  const field = <K extends keyof T>(name: K) => ({
    value: draft[name],
    onChange: (value: T[K]) => setDraft((old) => ({ ...old, [name]: value })),
  });
  return { draft, field, setDraft };
}
