/** Says what depends on a change before it is made. */

import { Link } from "lucide-preact";
import { useEffect, useState } from "preact/hooks";
import type { ProposedChange } from "../api/alerts";
import { send } from "../api/client";
import { Notice } from "./States";

const ask = async (change: string) =>
  (await send<{ sentences: string[] }>("POST", "/api/impact", JSON.parse(change))).sentences;

/** With `isEager` it asks at once, and otherwise only in `show`. */
export function useImpact(change: ProposedChange | undefined, isEager = false) {
  const key = change && JSON.stringify(change);
  const [known, setKnown] = useState<{ key: string; sentences: string[] }>();
  const sentences = known?.key === key ? known?.sentences : undefined;

  useEffect(() => {
    if (!key || !isEager) return;
    // After a failure, `show` asks again and reports it.
    ask(key).then(
      (told) => setKnown({ key, sentences: told }),
      () => undefined,
    );
  }, [key, isEager]);

  /** Shows what depends on the change. Returns whether there was anything that had not been shown. */
  async function show(): Promise<boolean> {
    if (!key || sentences) return false;
    const told = await ask(key);
    setKnown({ key, sentences: told });
    return told.length > 0;
  }

  return { sentences: sentences ?? [], show, forget: () => setKnown(undefined) };
}

export function Impact({ sentences }: { sentences: string[] }) {
  if (sentences.length === 0) return null;
  return (
    <Notice tone="medium" icon={Link} role="status">
      <strong>What depends on this</strong>
      <ul class="stack tight">
        {sentences.map((sentence, index) => (
          <li key={index}>{sentence}</li>
        ))}
      </ul>
    </Notice>
  );
}
