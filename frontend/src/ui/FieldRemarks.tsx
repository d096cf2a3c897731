/** What stands under a field: its hint, a note of a change elsewhere, and why the server refused it. */

import { type ComponentChildren, createContext } from "preact";
import { useContext, useRef } from "preact/hooks";
import type { FieldProblem } from "../api/client";
import { Message } from "./Message";

export interface Remarks {
  /** The field's name at the server. */
  name?: string;
  hint?: ComponentChildren;
  note?: string;
  value?: unknown;
}

export const ProblemsContext = createContext<FieldProblem[]>([]);

/** The problem goes as soon as the field's value is another than the refused one. */
export function useRemarks(id: string, { name, hint, note, value }: Remarks) {
  const found = useContext(ProblemsContext).find(({ path }) => name !== undefined && path.includes(name));
  const refused = useRef({ found, value: JSON.stringify(value) });
  if (refused.current.found !== found) refused.current = { found, value: JSON.stringify(value) };
  const problem = refused.current.value === JSON.stringify(value) ? found : undefined;
  const remarks = (problem || note || hint) && (
    <div id={`${id}-remarks`} class="small">
      {problem && (
        <p class="field-problem" role="alert">
          <Message text={problem.message} />
        </p>
      )}
      {note && <p class="field-note">{note}</p>}
      {hint && <p class="muted">{hint}</p>}
    </div>
  );
  const aria = { "aria-describedby": remarks ? `${id}-remarks` : undefined, "aria-invalid": problem && true };
  return { remarks, aria };
}
