const FLUSH_AFTER_MS = 25;
const FLUSH_AT_LENGTH = 64 * 1024;

export interface LineBuffer {
  add(line: string): void;
  flush(): void;
}

/**
 * Gathers lines into few writes. When `write` throws, its lines are dropped, because the log must never hold up a
 * delivery; the next write that works begins with the line that `describeLoss` gives.
 */
export function lineBuffer(
  write: (lines: string) => void,
  describeLoss: (count: number, cause: unknown) => string,
): LineBuffer {
  let lines = '';
  let count = 0;
  let lost: { count: number; cause: unknown } | undefined;
  let timer: NodeJS.Timeout | undefined;

  function flush(): void {
    clearTimeout(timer);
    timer = undefined;
    if (count === 0) return;
    try {
      write(lost ? describeLoss(lost.count, lost.cause) + lines : lines);
      lost = undefined;
    } catch (cause) {
      lost = { count: (lost?.count ?? 0) + count, cause };
    }
    lines = '';
    count = 0;
  }

  return {
    flush,
    add(line) {
      lines += line;
      count++;
      if (lines.length >= FLUSH_AT_LENGTH) flush();
      else timer ??= setTimeout(flush, FLUSH_AFTER_MS).unref();
    },
  };
}
