import { useRef, useState } from "preact/hooks";
import { ApiError, type FieldProblem, messageOf } from "./client";

const DOUBLE_TAP_MS = 500;
const NO_PROBLEMS: FieldProblem[] = [];

export interface Action {
  /** Does nothing while an earlier run is under way. Async work counts as that for a double tap's length. */
  run: (work: () => unknown) => Promise<void>;
  busy: boolean;
  error: string | undefined;
  problems: FieldProblem[];
}

export function useAction(): Action {
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<{ error: string; problems: FieldProblem[] }>();
  const running = useRef(false);

  async function run(work: () => unknown) {
    if (running.current) return;
    running.current = true;
    setBusy(true);
    setFailure(undefined);
    const secondTapOver = new Promise((done) => setTimeout(done, DOUBLE_TAP_MS));
    try {
      const result = work();
      if (result instanceof Promise) await Promise.all([result, secondTapOver]);
    } catch (error) {
      setFailure({
        error: messageOf(error),
        problems: error instanceof ApiError ? error.fields : NO_PROBLEMS,
      });
    } finally {
      running.current = false;
      setBusy(false);
    }
  }

  return { run, busy, error: failure?.error, problems: failure?.problems ?? NO_PROBLEMS };
}
