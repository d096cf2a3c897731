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
  /** The values of other fields that are tried together with this one, so that a change there may mend it too. */
  triedWith?: unknown;
}

export const ProblemsContext = createContext<FieldProblem[]>([]);

/** The problem goes as soon as the field's value is another than the refused one. */
export function useRemarks(id: string, { name, hint, note, value, triedWith }: Remarks) {
  const tried = JSON.stringify([value, triedWith]);
  const found = useContext(ProblemsContext).find(({ path }) => name !== undefined && path.includes(name));
  const refused = useRef({ found, tried });
  if (refused.current.found !== found) refused.current = { found, tried };
  const problem = refused.current.tried === tried ? found : undefined;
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
