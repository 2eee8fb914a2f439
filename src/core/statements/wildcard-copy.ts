import { hash } from 'node:crypto';
import { Fault, isFault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { TEMPORARY_PREFIX } from '../../base/names.ts';
import type { CopyClause } from '../../language/program.ts';
import { formatLocation } from '../../model/work.ts';
import { letGo } from '../../store/custody.ts';
import { allCopies } from '../copy/all-copies.ts';
import type { Copy } from '../copy/copy.ts';
import { transfer } from '../copy/transfer.ts';
import { atPartner, PartnerFault } from '../partners/partner-fault.ts';
import { groupSize } from '../queue/lanes.ts';
import { inFolder, matchTarget, remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { InDoubt } from '../run/stops.ts';
import { fetchedPart } from '../source/keep.ts';

const MOST_FILES = 100_000;
const WINDOW_BYTES = 8 * 1024 * 1024;

type Wildcard = NonNullable<CopyClause['wildcard']>;

export function matchId(index: number, name: string): string {
  return `${index}-${hash('sha256', name, 'hex').slice(0, 16)}`;
}

/** Copies the files that matched at the step's start, several small ones at a time. `copy` names the two folders. */
export async function copyMatches(run: Run, copy: Copy, wildcard: Wildcard, target: CopyClause): Promise<void> {
  const { index } = copy;
  if (run.cursor.files === undefined) {
    run.cursor.files = await listMatches(run, copy, wildcard);
    await run.save();
  }
  const { files } = run.cursor;
  const copied = new Set(
    run.steps.filter((step) => step.index === index && step.code === 0).map((step) => step.source),
  );
  const left = files.filter(([name]) => !copied.has(formatLocation(inFolder(copy.from, name))));
  const total = (some: typeof files): number => some.reduce((sum, [, size]) => sum + size, 0);
  const remotes = [copy.from, copy.to].flatMap((end) => remoteOf(end) ?? []);
  // Each window is saved with all the records before it, so a long list gets long windows.
  const most = Math.max(groupSize(remotes, run.context.settings()), files.length / 100);
  let code = 0;
  let passing: unknown;
  for (const window of windowsOf(left, most)) {
    run.signal.throwIfAborted();
    const step = `${copy.label ?? 'copy'} ${wildcard.display}: file ${copied.size + 1} of ${files.length}`;
    run.progress = { step, bytes: 0, total: total(window) };
    const spent: string[] = [];
    const copies = window.map(([name, listedSize]) => {
      const [from, to] = [inFolder(copy.from, name), matchTarget(copy.to, name, target)];
      return transfer(run, { ...copy, id: matchId(index, name), from, to, listedSize }, (record) => {
        run.steps.push(record);
        code = Math.max(code, record.code);
        if (record.code !== 0) return;
        copied.add(record.source);
        if (record.proof === 'confirmed' && remoteOf(from) !== undefined) spent.push(fetchedPart(run, from));
        run.attempts = 0;
      });
    });
    try {
      await allCopies(copies);
    } catch (error) {
      // One file that cannot be read yet does not hold up the rest.
      const ofOneFile = isFault(error, 'unavailable') && !(error instanceof PartnerFault && error.state);
      if (!ofOneFile && !(error instanceof InDoubt)) throw error;
      if (passing === undefined || passing instanceof InDoubt) passing = error;
    }
    await letGoOf(run, spent);
  }
  if (passing) throw passing;
  run.cursor.files = undefined;
  run.finishStep(index, code);
}

/** A long list of files that were fetched would otherwise fill custody. */
async function letGoOf(run: Run, parts: string[]): Promise<void> {
  if (parts.length === 0) return;
  await run.save();
  await run.context.store.transaction(async (tx) => {
    for (const part of parts) await letGo(tx, run.row.number, part);
  });
  run.context.onRelease();
}

async function listMatches(run: Run, { from }: Copy, { display, matches }: Wildcard): Promise<[string, number][]> {
  const { endpoint, path, partner } = await run.reach(from);
  const entries = await endpoint.list(path).catch((error: unknown) => Promise.reject(atPartner(partner, error)));
  const found = entries.filter(
    ({ name, type }) => type === 'file' && !name.startsWith(TEMPORARY_PREFIX) && matches(name),
  );
  const place = `${display} in ${formatLocation(from)}`;
  if (found.length === 0) throw new Fault('missing', `No file matches ${place}`);
  if (found.length > MOST_FILES) {
    throw new Fault('invalid', `More than ${plural(MOST_FILES, 'file')} match ${place}. Watch that folder instead`);
  }
  return found.map(({ name, version }): [string, number] => [name, version.size]).sort(([a], [b]) => (a < b ? -1 : 1));
}

function* windowsOf(files: [string, number][], most: number): Iterable<[string, number][]> {
  let window: [string, number][] = [];
  let bytes = 0;
  for (const file of files) {
    if (window.length > 0 && (window.length >= most || bytes + file[1] > WINDOW_BYTES)) {
      yield window;
      window = [];
      bytes = 0;
    }
    window.push(file);
    bytes += file[1];
  }
  if (window.length > 0) yield window;
}
