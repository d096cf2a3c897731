import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { Dialog } from "./Dialog";
import { Notice } from "./States";
import { isSame } from "./useEdit";

/** A dialog for one item of a list, which stays with that item whatever another device does to the list. */
export function useListEditor<T>(
  list: T[],
  content: (old: T | undefined, close: () => void) => ComponentChildren,
) {
  const [open, setOpen] = useState<{ title: string; old?: T }>();
  const isGone = open?.old !== undefined && !list.some((each) => isSame(each, open.old));
  const dialog = open && (
    <Dialog title={open.title} onClosed={() => setOpen(undefined)}>
      {(close) => (
        <>
          {content(open.old, close)}
          {isGone && (
            <Notice tone="medium" role="status">
              Another device has changed or removed this one. Saving adds yours as a new one.
            </Notice>
          )}
        </>
      )}
    </Dialog>
  );
  return { dialog, open: (title: string, old?: T) => setOpen({ title, old }) };
}
