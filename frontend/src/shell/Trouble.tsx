import { CircleAlert, WifiOff } from "lucide-preact";
import type { Health } from "../api/types";
import { Notice } from "../ui/States";
import { useHouse } from "./house";

const MOST_SHOWN = 2;

/** Everything that is wrong, in words. Undefined until the first check has come back. */
export function useProblems(): string[] | undefined {
  const { health, isLive } = useHouse();
  // Without its database the server refuses, but still says why.
  const report = health.error ? (health.error.body as Partial<Health> | undefined) : health.data;
  if (report?.problems?.length) return report.problems.map((problem) => problem.message);
  if (health.error) return [`${health.error.message}. What you see may be out of date`];
  if (!isLive) return ["The live connection is lost. What you see may be out of date"];
  return report && [];
}

/** On every page. */
export function Trouble() {
  const { isLive, isSitter } = useHouse();
  const problems = useProblems();
  if (!problems?.length) return null;
  const more = problems.length - MOST_SHOWN;
  return (
    <Notice tone="medium" icon={isLive ? CircleAlert : WifiOff} role="alert">
      {problems.slice(0, MOST_SHOWN).map((problem) => `${problem.replace(/\.$/, "")}. `)}
      {isSitter ? (
        "The owner sees the details."
      ) : (
        <a href="#/system">{more > 0 ? `And ${more} more` : "Details"}</a>
      )}
    </Notice>
  );
}
