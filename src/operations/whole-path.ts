import type { HistoryQuery } from '../api/operations.ts';
import type { WatchSettings } from '../base/settings.ts';
import { formatLocation } from '../base/work.ts';

/** History knows a file by its watch and its path below that. Of nested watches, the innermost is meant. */
export function belowItsWatch(query: HistoryQuery, watches: WatchSettings[]): HistoryQuery {
  const { name = '' } = query;
  const [found] = watches
    .filter((watch) => (query.watch ?? watch.name) === watch.name)
    .map((watch) => ({ watch: watch.name, folder: formatLocation(watch.location).replace(/\/?$/, '/') }))
    .filter(({ folder }) => `${name}/`.startsWith(folder))
    .sort((a, b) => b.folder.length - a.folder.length);
  return found ? { ...query, watch: found.watch, name: name.slice(found.folder.length) } : query;
}
