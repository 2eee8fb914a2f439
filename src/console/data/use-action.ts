import { useRef, useState } from 'preact/hooks';
import { asCallError } from './call.ts';
import { announce } from './live.ts';
import { shared } from './shared.ts';

export interface Toast {
  text: string;
  failed?: boolean;
}

export const toast = shared<Toast | undefined>(undefined);

/** Runs one action at a time, so that a double click sends nothing twice, and shows its error. */
export function useAction(): { busy: boolean; run(action: () => Promise<unknown>): Promise<void> } {
  const [busy, setBusy] = useState(false);
  const running = useRef(false);
  return {
    busy,
    async run(action) {
      if (running.current) return;
      running.current = true;
      setBusy(true);
      try {
        await action();
      } catch (error) {
        toast.set({ text: asCallError(error).message, failed: true });
      }
      running.current = false;
      setBusy(false);
      announce();
    },
  };
}
