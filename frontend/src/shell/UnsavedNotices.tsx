import { PencilLine } from "lucide-preact";
import { Button } from "../ui/Button";
import { Notice } from "../ui/States";
import { discardUnsaved, useAllUnsaved } from "../ui/unsaved";

/** Reminds of each form on another page that was changed and not saved. */
export function UnsavedNotices() {
  const elsewhere = useAllUnsaved().filter(({ href }) => href !== location.hash);
  return (
    <>
      {elsewhere.map(({ key, title, href }) => (
        <Notice
          key={key}
          tone="medium"
          icon={PencilLine}
          role="status"
          action={
            <Button look="quiet" onClick={() => discardUnsaved(key)}>
              Discard
            </Button>
          }
        >
          You changed <a href={href}>{title}</a>, and did not save.
        </Notice>
      ))}
    </>
  );
}
