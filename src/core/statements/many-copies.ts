import { isFault } from '../../base/fault.ts';
import { looseName } from '../../base/names.ts';
import type { StepRecord } from '../../model/records.ts';
import { formatLocation } from '../../model/work.ts';
import { allCopies } from '../copy/all-copies.ts';
import type { Copy } from '../copy/copy.ts';
import { transfer } from '../copy/transfer.ts';
import { PartnerFault } from '../partners/partner-fault.ts';
import type { Run } from '../run/run.ts';
import { InDoubt } from '../run/stops.ts';

const WINDOW_BYTES = 8 * 1024 * 1024;

interface Pace {
  /** Small files at a time. */
  most: number;
  beforeWindow?(copies: Copy[]): void;
  onDelivered?(copy: Copy, record: StepRecord): void;
  afterWindow?(): Promise<void>;
}

/** Carries out the copies of one step, several small ones at a time, and gives the highest of their codes. */
export async function copyMany(run: Run, copies: Copy[], pace: Pace): Promise<number> {
  let code = 0;
  let passing: unknown;
  markTwins(run, copies);
  // Each window is saved with all the records before it, so a long list gets long windows.
  for (const window of windowsOf(copies, Math.max(pace.most, copies.length / 100))) {
    run.signal.throwIfAborted();
    pace.beforeWindow?.(window);
    const running = window.map((copy) =>
      transfer(run, copy, (record) => {
        run.steps.push(record);
        code = Math.max(code, record.code);
        if (record.code !== 0) return;
        run.attempts = 0;
        pace.onDelivered?.(copy, record);
      }),
    );
    try {
      await allCopies(running);
    } catch (error) {
      // One file that cannot be read yet does not hold up the rest.
      const ofOneFile = isFault(error, 'unavailable') && !(error instanceof PartnerFault && error.state);
      if (!ofOneFile && !(error instanceof InDoubt)) throw error;
      if (passing === undefined || passing instanceof InDoubt) passing = error;
    }
    await pace.afterWindow?.();
  }
  if (passing) throw passing;
  return code;
}

/** A twin starts a new window, so that the other is there by then and can be looked for. */
function markTwins({ steps }: Run, copies: Copy[]): void {
  const spellings = new Map(
    steps.flatMap(({ target, code }) => (target && code === 0 ? [[looseName(target), target]] : [])),
  );
  for (const copy of copies) {
    const target = formatLocation(copy.to);
    const first = spellings.get(looseName(target));
    if (first === undefined) spellings.set(looseName(target), target);
    else if (first !== target) copy.hasTwin = true;
  }
}

function* windowsOf(copies: Copy[], most: number): Iterable<Copy[]> {
  let window: Copy[] = [];
  let bytes = 0;
  for (const copy of copies) {
    const { listedSize = 0 } = copy;
    if (window.length > 0 && (copy.hasTwin || window.length >= most || bytes + listedSize > WINDOW_BYTES)) {
      yield window;
      window = [];
      bytes = 0;
    }
    window.push(copy);
    bytes += listedSize;
  }
  if (window.length > 0) yield window;
}
