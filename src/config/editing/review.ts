import type { DraftReview } from '../../api/editing.ts';
import type { HistoryEntry } from '../../api/types.ts';
import type { Problem } from '../../base/fault.ts';
import type { Config } from '../config.ts';
import { winnerOf } from '../explain/explain.ts';
import { foundFile, whyNotSeen } from '../explain/place-file.ts';
import { displayPath } from '../sources.ts';

/** Which of the recent files the draft would give to another rule than the saved rules do. */
export function compareRules(
  saved: Config | undefined,
  next: Config,
  recent: HistoryEntry[],
): Omit<DraftReview, 'problems' | 'files'> {
  const files = recent.filter(({ origin, path }) => origin === 'file' && path !== undefined);
  const changes = files.flatMap((entry) => {
    const { number, path = '' } = entry;
    const location = saved?.settings.watch.find(({ name }) => name === entry.watch)?.location;
    const ruleIn = ({ settings, rules }: Config): string | undefined => {
      const watch =
        settings.watch.find(({ name }) => name === entry.watch) ??
        settings.watch.find((renamed) => renamed.location.path === location?.path);
      if (!watch || whyNotSeen({ watch, path })) return undefined;
      return winnerOf(rules.decideFile(foundFile({ watch, path }, entry.size ?? 0, entry.arrivedAt)));
    };
    const [before, after] = [saved ? ruleIn(saved) : entry.rule, ruleIn(next)];
    return before === after ? [] : [{ number, path, before, after }];
  });
  return { tried: files.length, changes };
}

/** Claims are kept under a watch's name, so a new name for an old folder sends all that lies there again. */
export function warnOfRenamedWatches(saved: Config | undefined, { settings }: Config): Problem[] {
  const before = saved?.settings.watch ?? [];
  return settings.watch.flatMap(({ name, location, existing }) => {
    const old = before.find(
      (watch) => watch.location.path === location.path && watch.location.partner === location.partner,
    );
    if (!old || existing === 'ignore' || before.some((watch) => watch.name === name)) return [];
    const message = `Under the new name "${name}", the files that lie in the watch "${old.name}" are sent again. To prevent that, keep the name or set "existing" to ignore.`;
    return [{ severity: 'warning', file: displayPath(settings.file), line: 1, column: 1, message }];
  });
}
