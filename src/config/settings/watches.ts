import { basename, resolve } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { hostPaths } from '../../base/path-system.ts';
import { SETTLE_MS, SHARE_SETTLE_MS } from '../../model/settings/watch.ts';
import type { WatchSettings } from '../../model/settings.ts';
import type { Location } from '../../model/work.ts';
import { isBucketUrl } from '../../rules/destination.ts';
import { findName, type Nodes, parseLocation, refuseDuplicates } from '../names.ts';
import type { WrittenWatch } from '../schema/watch.ts';
import type { Context } from './context.ts';

export function buildWatches(entries: WrittenWatch[], nodes: Nodes, context: Context): WatchSettings[] {
  const { report } = context;
  const watches = entries.flatMap((written): WatchSettings[] => {
    const location = report.attempt(written, 'path', () => locateWatch(written.path, nodes, context));
    written.name ??= basename(location?.path ?? written.path) || (location?.partner ?? 'root');
    const { name, path, description, settle, scanInterval, stuckAfter, ...same } = written;
    if (!location) {
      report.drop(name);
      return [];
    }
    if (written.corePath !== undefined && !/^([a-z]:)?[\\/]/i.test(written.corePath)) {
      report.error(written, 'corePath', '"corePath" must be an absolute path on the core.');
    }
    const times = {
      settleMs: settle ?? SETTLE_MS,
      shareSettleMs: settle ?? (written.marker === undefined ? SHARE_SETTLE_MS : SETTLE_MS),
      scanIntervalMs: scanInterval,
      stuckAfterMs: stuckAfter,
    };
    const watch = { ...same, ...times, name, location, excluded: [] };
    report.remember(watch, report.placeOf(written, 'path'), new Map(), report.isDamaged(written));
    return [watch];
  });
  refuseDuplicates(entries, 'watch', report);
  return watches;
}

function locateWatch(written: string, nodes: Nodes, { report, folder }: Context): Location {
  const { partner, path } = parseLocation(written, nodes, report);
  if (partner === undefined && isBucketUrl(path)) {
    throw new Fault('invalid', 'To watch a bucket, define it under "partners" and write NAME:/folder/ here.');
  }
  if (/[*?][^/]*$/.test(hostPaths.withSlashes(path))) {
    throw new Fault('invalid', 'A watch is a folder, with no wildcard. Choose its files with "name" in a rule.');
  }
  if (partner === undefined) return { path: resolve(folder, path) };
  if (findName(partner, Object.keys(nodes.partners)) === undefined && !report.wasDropped(partner)) {
    throw new Fault(
      'invalid',
      `This agent lists the folder itself, so it needs "${partner}" under its own "partners".`,
    );
  }
  return { partner, path };
}
