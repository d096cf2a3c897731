/** Holds what has been edited and not saved, so that it outlasts leaving its page. */

import { useLayoutEffect, useState } from "preact/hooks";

const STORED = "unsaved";

export interface Place {
  /** Unique among all forms. */
  key: string;
  /** As in "The zones of Hall are not saved". */
  title: string;
  /** It holds no secret, so it may be stored for a reload. */
  outlastsReload?: boolean;
}

interface Held extends Place {
  href: string;
  edit: unknown;
}

const held = new Map<string, Held>(JSON.parse(sessionStorage.getItem(STORED) ?? "[]"));
const listeners = new Set<(changed: object) => void>();

addEventListener("beforeunload", (event) => {
  if ([...held.values()].some((each) => !each.outlastsReload)) event.preventDefault();
});

function changed(): void {
  sessionStorage.setItem(STORED, JSON.stringify([...held].filter(([, each]) => each.outlastsReload)));
  for (const listener of listeners) listener({});
}

/** Forgets the edits whose keys begin so. */
export function discardUnsaved(prefix: string): void {
  for (const key of held.keys()) if (key.startsWith(prefix)) held.delete(key);
  changed();
}

export function useAllUnsaved(): Held[] {
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    listeners.add(redraw);
    return () => void listeners.delete(redraw);
  }, []);
  return [...held.values()];
}

/** State that is undefined while nothing is edited. Without a place it ends with its component. */
export function useHeld<T>(place: Place | undefined) {
  const [own, setOwn] = useState<T>();
  useAllUnsaved();
  function change(next: (old: T | undefined) => T | undefined) {
    if (!place) return setOwn(next);
    const edit = next(held.get(place.key)?.edit as T | undefined);
    if (edit === undefined) held.delete(place.key);
    else held.set(place.key, { ...place, href: location.hash, edit });
    changed();
  }
  return [place ? (held.get(place.key)?.edit as T | undefined) : own, change] as const;
}
