import { X } from "lucide-preact";
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ProposedChange } from "../api/alerts";
import { Button, type ButtonProps } from "./Button";
import { Form } from "./Form";
import "./Dialog.css";

interface Content {
  title: string;
  children: (close: () => void) => ComponentChildren;
}

/** Open for as long as it is drawn. */
export function Dialog({ title, onClosed, children }: Content & { onClosed: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = () => dialog.current?.close();
  useLayoutEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>("input, select, textarea")?.focus();
  }, []);
  return (
    <dialog ref={dialog} class="dialog card" aria-label={title} onClose={onClosed}>
      <div class="stack">
        <div class="row">
          <h2 class="grow">{title}</h2>
          <Button icon={X} label="Close" look="quiet" onClick={close} />
        </div>
        {children(close)}
      </div>
    </dialog>
  );
}

interface Props extends Content, Omit<ButtonProps, "onClick" | "children"> {
  /** On the button. */
  text?: string;
}

/** A button that opens a dialog. Its content starts afresh each time. */
export function DialogButton({ text, title, children, ...button }: Props) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)}>
        {text}
      </Button>
      {isOpen && (
        <Dialog title={title} onClosed={() => setOpen(false)}>
          {children}
        </Dialog>
      )}
    </>
  );
}

interface ConfirmProps extends Omit<Props, "children"> {
  /** What will happen. */
  children: ComponentChildren;
  change?: ProposedChange;
  confirm: string;
  onConfirm: () => unknown;
}

export function ConfirmButton({ children, change, confirm, onConfirm, ...dialog }: ConfirmProps) {
  return (
    <DialogButton {...dialog}>
      {(close) => (
        <Form
          submit={confirm}
          change={change}
          isConfirmation
          onSubmit={async () => {
            await onConfirm();
            close();
          }}
          beside={<Button onClick={close}>Cancel</Button>}
        >
          <p>{children}</p>
        </Form>
      )}
    </DialogButton>
  );
}
