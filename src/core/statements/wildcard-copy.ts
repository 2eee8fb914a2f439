import { Fault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { TEMPORARY_PREFIX } from '../../base/names.ts';
import type { CopyClause } from '../../language/program.ts';
import { type Transform, transformedName } from '../../model/steps.ts';
import { formatLocation } from '../../model/work.ts';
import { letGo } from '../../store/custody.ts';
import type { Copy } from '../copy/copy.ts';
import { atPartner } from '../partners/partner-fault.ts';
import { groupSize } from '../queue/lanes.ts';
import { inFolder, matchTarget, remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { fetchedPart } from '../source/keep.ts';
import { matchId } from './copy-ids.ts';
import { copyMany } from './many-copies.ts';

const MOST_FILES = 100_000;
/** Each may be a program of its own. */
const TRANSFORMS_AT_ONCE = 4;

type Wildcard = NonNullable<CopyClause['wildcard']>;

/** Copies the files that matched at the step's start, several small ones at a time. `copy` names the two folders. */
export async function copyMatches(
  run: Run,
  copy: Copy,
  wildcard: Wildcard,
  target: CopyClause,
  transforms: Transform[],
): Promise<void> {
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
  const remotes = [copy.from, copy.to].flatMap((end) => remoteOf(end) ?? []);
  const transforming = transforms.length > 0 ? await import('./transform.ts') : undefined;
  const copies = left.map(([name, listedSize]) => {
    const [from, to] = [inFolder(copy.from, name), matchTarget(copy.to, transformedName(name, transforms), target)];
    const one = { ...copy, id: matchId(index, name), from, to, listedSize };
    return transforming?.transformedCopy(run, one, transforms) ?? one;
  });
  const spent: string[] = [];
  const code = await copyMany(run, copies, {
    most: Math.min(
      groupSize(remotes, run.context.settings()),
      transforming ? TRANSFORMS_AT_ONCE : Number.POSITIVE_INFINITY,
    ),
    beforeWindow(window) {
      const step = `${copy.label ?? 'copy'} ${wildcard.display}: file ${copied.size + 1} of ${files.length}`;
      run.progress = { step, bytes: 0, total: window.reduce((sum, { listedSize = 0 }) => sum + listedSize, 0) };
    },
    onDelivered({ from }, { source, proof }) {
      copied.add(source);
      if (proof === 'confirmed' && remoteOf(from) !== undefined) spent.push(fetchedPart(run, from));
    },
    afterWindow: () => letGoOf(run, spent.splice(0)),
  });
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
