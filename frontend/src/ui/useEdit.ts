/** Edits of what is stored. Only what was changed here is sent, and the rest follows other devices. */

import { useRef } from "preact/hooks";
import { type Place, useHeld } from "./unsaved";

/** What a `Form` shows of an edit. */
export interface EditState {
  isChanged: boolean;
  /** What was edited here has meanwhile been changed on another device too. */
  conflict: string | undefined;
  discard: () => void;
}

/** A text that is equal for equal values, whatever the order of their keys and their rounding. */
export function keyOf(value: unknown): string {
  return JSON.stringify(value, (_, part) => {
    if (typeof part === "number") return Number(part.toFixed(6));
    const isObject = part && typeof part === "object" && !Array.isArray(part);
    return isObject ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => a.localeCompare(b))) : part;
  });
}

export const isSame = (one: unknown, other: unknown) => keyOf(one) === keyOf(other);

/** As `useDraft`, for the fields of something stored. Send `changes`, and then call `discard`. */
export function useEdit<T extends object>(saved: T, place?: Place) {
  const [edit, change] = useHeld<{ mine: Partial<T>; base: Partial<T> }>(place);
  const shown = useRef<T>(undefined);
  shown.current ??= saved;
  const lastSent = useRef<Partial<T>>({});
  const names = (Object.keys(edit?.mine ?? {}) as (keyof T)[]).filter(
    (name) => !isSame(edit?.mine[name], saved[name]),
  );
  const changes = Object.fromEntries(names.map((name) => [name, edit?.mine[name]])) as Partial<T>;
  const draft = { ...saved, ...changes };
  const isContested = (name: keyof T) => name in changes && !isSame(edit?.base[name], saved[name]);

  function set(fields: Partial<T>): void {
    change((old) => {
      const [mine, base] = [{ ...old?.mine, ...fields }, { ...old?.base }] as [Partial<T>, Partial<T>];
      for (const name of Object.keys(mine) as (keyof T)[]) {
        if (!(name in base)) base[name] = saved[name];
        if (!isSame(mine[name], saved[name])) continue;
        delete mine[name];
        delete base[name];
      }
      return Object.keys(mine).length ? { mine, base } : undefined;
    });
  }

  function noteOn(name: keyof T): string | undefined {
    const now = typeof saved[name] === "string" ? ` to “${saved[name]}”` : "";
    if (isContested(name)) return `Changed on another device${now}. Saving replaces that.`;
    const isOwn =
      name in changes || [shown, lastSent].some(({ current }) => isSame(current?.[name], saved[name]));
    return isOwn ? undefined : "Changed on another device.";
  }

  const field = <K extends keyof T & string>(name: K) => ({
    name,
    note: noteOn(name),
    value: draft[name],
    onChange: (value: T[K]) => set({ [name]: value } as unknown as Partial<T>),
  });
  const state: EditState = {
    isChanged: names.length > 0,
    conflict: names.some(isContested) ? "Another device has changed the same setting." : undefined,
    discard() {
      shown.current = undefined;
      lastSent.current = changes;
      change(() => undefined);
    },
  };
  return { draft, changes, field, set, ...state };
}

/** Applies to `theirs` what was added to and removed from `base`. An item that both have edited stays twice. */
function merged<T>(base: T[], mine: T[], theirs: T[]): T[] {
  const [before, now, kept] = [base, theirs, mine].map((list) => new Set(list.map(keyOf)));
  return [
    ...mine.filter((item) => !before?.has(keyOf(item)) || now?.has(keyOf(item))),
    ...theirs.filter((item) => !before?.has(keyOf(item)) && !kept?.has(keyOf(item))),
  ];
}

/** An edit of a whole list of shapes. `turn` brings one from an earlier rotation of the picture to today's. */
export function useShapesEdit<T>(
  saved: T[],
  rotate: number,
  turn: (shape: T, degrees: number) => T,
  place: Place,
) {
  const [edit, change] = useHeld<{ mine: T[]; base: T[]; rotate: number }>({
    ...place,
    outlastsReload: true,
  });
  const turned = (shapes: T[]) =>
    shapes.map((each) => turn(each, (rotate - (edit?.rotate ?? 0) + 360) % 360));
  const isContested = edit !== undefined && !isSame(turned(edit.base), saved);
  const shapes = edit ? merged(turned(edit.base), turned(edit.mine), saved) : saved;
  const state: EditState = {
    isChanged: !isSame(shapes, saved),
    conflict: isContested
      ? "Another device has changed these too. Its changes are shown with yours."
      : undefined,
    discard: () => change(() => undefined),
  };
  const setShapes = (mine: T[]) =>
    change(() => (isSame(mine, saved) ? undefined : { mine, base: saved, rotate }));
  return { shapes, setShapes, ...state };
}

/**
 * Returns a list, just read, with one item replaced, added (no `old`) or removed (no `item`).
 * If another device has changed or removed `old`, an edited item is added beside what is there now.
 */
export function spliced<T>(list: T[], old: T | undefined, item?: T): T[] {
  const index = old === undefined ? -1 : list.findIndex((each) => isSame(each, old));
  const items = item === undefined ? [] : [item];
  return index < 0 ? [...list, ...items] : list.toSpliced(index, 1, ...items);
}

/** Each item with a key that stays with it when others are added or removed. */
export function keyed<T>(list: T[]): [key: string, item: T][] {
  const keys = list.map(keyOf);
  return list.map((item, index) => [
    `${keys[index]} ${keys.slice(0, index).filter((key) => key === keys[index]).length}`,
    item,
  ]);
}
