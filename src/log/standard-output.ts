import { pause } from '../base/loop.ts';

const MOST_UNREAD = 8 * 1024 * 1024;
const LAST_WAIT_MS = 2000;

export interface Output {
  isTerminal: boolean;
  /** Throws when the text cannot be taken now. */
  write(text: string): void;
  /** Resolves when all is written, or when the reader has had its chance. */
  drain(): Promise<void>;
}

const ignore = (): void => {};

/** Standard output, such that a reader that stalls or leaves neither stops nor ends the program. */
export function standardOutput(): Output {
  const { stdout } = process;
  if (!stdout.listeners('error').includes(ignore)) stdout.on('error', ignore);
  // Node writes to a terminal synchronously, so Ctrl-S or a stalled SSH session would stop all deliveries.
  const { _handle: terminal } = stdout as { _handle?: { setBlocking?(blocking: boolean): void } };
  if (stdout.isTTY) terminal?.setBlocking?.(false);
  return {
    isTerminal: stdout.isTTY === true,
    write(text) {
      if (stdout.writableLength > MOST_UNREAD) throw new Error('nothing was reading the output');
      stdout.write(text);
    },
    async drain() {
      for (let waited = 0; stdout.writableLength > 0 && waited < LAST_WAIT_MS; waited += 10) await pause(10);
    },
  };
}
