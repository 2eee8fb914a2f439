import type { Progress } from '../api/types.ts';
import { formatBytes, formatDuration } from '../base/format.ts';
import { printable } from '../base/names.ts';

const BAR = 24;
const CLEAR = '\r\x1b[K';

export interface ProgressLine {
  /** Redrawn in place on a terminal; elsewhere nothing is written. */
  show(state: Progress | string): void;
  clear(): void;
}

export function progressLine(stream: NodeJS.WriteStream): ProgressLine {
  if (!stream.isTTY || process.env.TERM === 'dumb') return { show() {}, clear() {} };
  let first: (Progress & { at: number }) | undefined;
  let perSecond = 0;
  let lastBytes = 0;

  function measure(progress: Progress): void {
    const at = performance.now();
    if (first?.step !== progress.step || progress.bytes < lastBytes) [first, perSecond] = [{ ...progress, at }, 0];
    else if (progress.bytes > lastBytes) perSecond = ((progress.bytes - first.bytes) * 1000) / (at - first.at);
    lastBytes = progress.bytes;
  }

  return {
    show(state) {
      if (typeof state !== 'string') measure(state);
      const line = printable(typeof state === 'string' ? state : formatProgress(state, perSecond));
      // Wrapping is off meanwhile: a line that wraps cannot be redrawn.
      stream.write(`${CLEAR}\x1b[?7l${line.slice(0, (stream.columns || 80) - 1)}\x1b[?7h`);
    },
    clear: () => void stream.write(CLEAR),
  };
}

export function formatProgress({ step, bytes, total }: Progress, perSecond: number): string {
  const speed = perSecond > 0 && `${formatBytes(Math.round(perSecond))}/s`;
  if (!total) return [bytes > 0 && formatBytes(bytes), speed, step].filter(Boolean).join('  ');
  const share = Math.min(bytes / total, 1);
  const bar = '#'.repeat(Math.round(share * BAR)).padEnd(BAR, '-');
  const left = perSecond > 0 && `${formatDuration(Math.ceil(Math.max(0, total - bytes) / perSecond) * 1000)} left`;
  const amount = `${String(Math.floor(share * 100)).padStart(3)}% of ${formatBytes(total)}`;
  return [`[${bar}] ${amount}`, speed, left, step].filter(Boolean).join('  ');
}
