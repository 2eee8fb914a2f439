import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './icon.tsx';

interface DialogProps {
  title: string;
  wide?: boolean;
  /** Its first field takes the focus when this turns true. */
  ready?: boolean;
  /** The label of the button that submits it, if there is one. */
  confirm?: string;
  disabled?: boolean;
  /** Stays in sight above the buttons. */
  alert?: ComponentChildren;
  /** More buttons, at the left. */
  extra?: ComponentChildren;
  children: ComponentChildren;
  onConfirm(): void;
  onClose(): void;
}

/** The browser's own modal dialog, which keeps the focus inside, closes on Escape and gives the focus back. */
export function Dialog(props: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current?.showModal();
    return () => queueMicrotask(() => opener?.focus());
  }, []);
  useLayoutEffect(() => {
    dialog.current?.querySelector<HTMLElement>('.body input:enabled:not([type=radio]), footer .dismiss')?.focus();
  }, [props.ready]);
  return (
    <dialog ref={dialog} class={props.wide ? 'wide' : undefined} aria-labelledby={titleId} onClose={props.onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (props.confirm && !props.disabled) props.onConfirm();
        }}
      >
        <header>
          <h2 id={titleId}>{props.title}</h2>
          <IconButton icon="close" label="Close" onClick={props.onClose} />
        </header>
        <div class="body">{props.children}</div>
        {props.alert && <div class="alert">{props.alert}</div>}
        <footer>
          <div>{props.extra}</div>
          <button type="button" class="dismiss" onClick={props.onClose}>
            {props.confirm ? 'Go back' : 'Done'}
          </button>
          {props.confirm && (
            <button type="submit" class="primary" disabled={props.disabled}>
              {props.confirm}
            </button>
          )}
        </footer>
      </form>
    </dialog>
  );
}
