import { Check } from "lucide-preact";
import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ProposedChange } from "../api/alerts";
import { ApiError } from "../api/client";
import { useAction } from "../api/useAction";
import { Badge } from "./Badge";
import { Button } from "./Button";
import { ProblemsContext } from "./FieldRemarks";
import { Impact, useImpact } from "./Impact";
import { ErrorNotice, Notice } from "./States";
import type { EditState } from "./useEdit";

interface Props {
  submit: string;
  /** Shown after it has worked, until something is changed. */
  done?: string;
  onSubmit: () => unknown;
  /** If anything depends on this change, the first press only says so. */
  change?: ProposedChange;
  /** The form is itself a question, so it says at once what depends on the change. */
  isConfirmation?: boolean;
  /** It adds something, so it can be sent again only after a change. */
  once?: boolean;
  edit?: EditState;
  /** Is told where the server found a problem, so that it can show that field. */
  onProblem?: (path: (string | number)[]) => void;
  /** More buttons. */
  beside?: ComponentChildren;
  children?: ComponentChildren;
}

export function Form(props: Props) {
  const { submit, done, onSubmit, change, isConfirmation, once, edit, onProblem, beside, children } = props;
  const form = useRef<HTMLFormElement>(null);
  const action = useAction();
  const [isDone, setDone] = useState(false);
  const [showsError, setShowsError] = useState(false);
  const impact = useImpact(change, isConfirmation);
  const isSpent = once && isDone;

  // A problem that no field shows is shown here.
  useEffect(() => {
    const shown = action.problems.length > 0 && form.current?.querySelector(".field-problem");
    if (shown) shown.scrollIntoView({ block: "center" });
    setShowsError(action.error !== undefined && !shown);
  }, [action.error, action.problems]);

  function submitted(event: Event) {
    event.preventDefault();
    event.stopPropagation();
    if (isSpent || action.busy) return;
    setDone(false);
    action.run(async () => {
      try {
        if (await impact.show()) return;
        await onSubmit();
      } catch (error) {
        if (error instanceof ApiError && error.fields[0]) onProblem?.(error.fields[0].path);
        throw error;
      }
      impact.forget();
      setDone(true);
    });
  }

  function edited() {
    setDone(false);
    setShowsError(false);
  }

  return (
    <form ref={form} class="stack" onSubmit={submitted} onInput={edited}>
      <ProblemsContext.Provider value={action.problems}>{children}</ProblemsContext.Provider>
      {edit?.conflict && (
        <Notice tone="medium" role="status">
          {edit.conflict}
        </Notice>
      )}
      <Impact sentences={impact.sentences} />
      <ErrorNotice message={showsError ? action.error : undefined} />
      <div class="row">
        <button type="submit" class="button primary" aria-disabled={action.busy || isSpent}>
          {impact.sentences.length > 0 && !isConfirmation ? "Go ahead" : submit}
        </button>
        {edit?.isChanged && done && <Button onClick={edit.discard}>Discard</Button>}
        {beside}
        <span role="status">
          {isDone && done && !edit?.isChanged && (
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
  const field = <K extends keyof T & string>(name: K) => ({
    name,
    value: draft[name],
    onChange: (value: T[K]) => setDraft((old) => ({ ...old, [name]: value })),
  });
  return { draft, field, setDraft };
}
