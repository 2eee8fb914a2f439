import type { HistoryQuery } from '../api/operations.ts';
import { wayDown } from '../config/loops/real-path.ts';
import type { WatchSettings } from '../model/settings.ts';
import { formatLocation } from '../model/work.ts';

/** History knows a file by its watch and its path below that. Of nested watches, the innermost is meant. */
export function belowItsWatch(query: HistoryQuery, watches: WatchSettings[]): HistoryQuery {
  if (!query.name) return query;
  const whole = query.name;
  const [innermost] = watches
    .filter((watch) => (query.watch ?? watch.name) === watch.name)
    .flatMap((watch) => {
      const name = wayDown(formatLocation(watch.location).replace(/\/$/, ''), whole);
      return name === undefined ? [] : [{ watch: watch.name, name }];
    })
    .sort((a, b) => a.name.length - b.name.length);
  return { ...query, ...innermost };
}
