import { Fault, isFault } from '../../base/fault.ts';
import { looseName, printable } from '../../base/names.ts';
import { hostPaths } from '../../base/path-system.ts';
import type { StepRecord } from '../../model/records.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import type { LastWriter } from '../../store/targets.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import type { Copy } from './copy.ts';

/** Throws for a partner's name that holds what separates folders on this host. */
export function refuseFolderInName({ from, to }: Copy): void {
  if (remoteOf(from) === undefined || remoteOf(to) !== undefined) return;
  const name = from.path.slice(from.path.lastIndexOf('/') + 1);
  if (!hostPaths.separator.test(name) || !to.path.includes(name)) return;
  const cause = `the name "${printable(name)}" ${hostPaths.flawOfName(name)}, which ${hostPaths.name} does not allow`;
  throw new Fault('invalid', `Cannot write ${printable(to.path)}: ${cause}`);
}

/**
 * Throws if the copy would replace another source's file that has nearly its name, as `Report.txt` and `report.txt`
 * have. Whether the target tells them apart is asked of the target, and only once there is such a pair.
 */
export async function refuseNameClash(run: Run, copy: Copy, writers: LastWriter[]): Promise<void> {
  const own = formatLocation(copy.to);
  const others = writers.filter(({ number, isExact }) => !isExact && number !== run.row.number);
  if (others.length === 0 && !copy.hasTwin) return;
  const steps = [...others.flatMap((writer) => JSON.parse(writer.steps ?? '[]') as StepRecord[]), ...run.steps];
  const wanted = looseName(own);
  for (const { target, source, code, bytesWritten } of steps) {
    if (code !== 0 || target === undefined || target === own || looseName(target) !== wanted) continue;
    if (isSameSource(copy.from, source)) continue;
    const twin = { ...copy.to, path: target.slice(own.length - copy.to.path.length) };
    if (!(await areOneFile(run, copy.to, twin, bytesWritten))) continue;
    const cause = `the target cannot tell its name from ${target}, which came from ${source ?? 'a command'}`;
    throw new Fault('exists', printable(`Cannot write ${own}: ${cause}. Rename it, or use ifExists: rename`));
  }
}

function isSameSource(from: Location, source: string | undefined): boolean {
  if (source === undefined || remoteOf(from) !== undefined) return source === formatLocation(from);
  return hostPaths.comparable(source) === hostPaths.comparable(from.path);
}

async function areOneFile(run: Run, own: Location, twin: Location, size: number | undefined): Promise<boolean> {
  const { endpoint, path, partner } = await run.reach(own);
  const { path: twinPath } = await run.reach(twin);
  try {
    const [found, other] = await Promise.all([endpoint.stat(path), endpoint.stat(twinPath)]);
    if (found?.type !== 'file' || found.version.size !== size || other?.version.size !== size) return false;
    const [names = [], twinNames = []] = [path, twinPath].map((whole) => hostPaths.withSlashes(whole).split('/'));
    for (const [depth, name] of names.entries()) {
      if (name === twinNames[depth] || (depth === 0 && name.endsWith(':'))) continue;
      const folder = depth === 0 ? '.' : `${names.slice(0, depth).join('/')}/`;
      const listed = new Set((await endpoint.list(folder)).map((entry) => entry.name));
      if (listed.has(name) && listed.has(twinNames[depth] ?? '')) return false;
    }
    return true;
  } catch (error) {
    // Where a partner hides its files, it is taken to have collected the other.
    if (!isFault(error) || error.kind === 'unreachable' || partner === undefined) throw error;
    return false;
  }
}
