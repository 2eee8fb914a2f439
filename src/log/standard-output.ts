import { fstatSync } from 'node:fs';
import { pause } from '../base/loop.ts';

const MOST_UNREAD = 8 * 1024 * 1024;
const LAST_WAIT_MS = 2000;

export interface Output {
  isTerminal: boolean;
  /** The systemd journal, which takes a line's level from a prefix. */
  isJournal?: boolean;
  /** Throws when the text cannot be taken now. */
  write(text: string): void;
  /** Resolves when all is written, or when the reader has had its chance. */
  drain(): Promise<void>;
}

const ignore = (): void => {};

// The variable is inherited, also by a program whose output goes elsewhere.
function isJournal(): boolean {
  if (process.env.JOURNAL_STREAM === undefined) return false;
  const { dev, ino } = fstatSync(1, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Standard output, such that a reader that stalls or leaves neither stops nor ends the program. */
export function standardOutput(): Output {
  const { stdout } = process;
  if (!stdout.listeners('error').includes(ignore)) stdout.on('error', ignore);
  // Node writes to a terminal synchronously, so Ctrl-S or a stalled SSH session would stop all deliveries.
  const { _handle: terminal } = stdout as { _handle?: { setBlocking?(blocking: boolean): void } };
  if (stdout.isTTY) terminal?.setBlocking?.(false);
  return {
    isTerminal: stdout.isTTY === true,
    isJournal: isJournal(),
    write(text) {
      if (stdout.writableLength > MOST_UNREAD) throw new Error('nothing was reading the output');
      stdout.write(text);
    },
    async drain() {
      for (let waited = 0; stdout.writableLength > 0 && waited < LAST_WAIT_MS; waited += 10) await pause(10);
    },
  };
}
