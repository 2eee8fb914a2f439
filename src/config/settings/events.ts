import { resolve } from 'node:path';
import type { ExpectSettings, Settings, WatchSettings } from '../../model/settings.ts';
import { readHolidays } from '../holidays.ts';
import { findName, refuseDuplicates, unknownName } from '../names.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import type { Context } from './context.ts';

export function buildExpects(
  { expect }: WrittenConfiguration,
  watches: WatchSettings[],
  { report, folder }: Context,
): ExpectSettings[] {
  refuseDuplicates(expect, 'expected file', report);
  const names = watches.map(({ name }) => name);
  return expect.map((written) => {
    const { within, except: _, watch: asked = names.length === 1 ? names[0] : undefined, ...same } = written;
    const watch = findName(asked ?? '', names);
    if (asked === undefined) {
      if (!report.isDamaged(written))
        report.error(written, 'name', `"${written.name}" needs "watch": where does it arrive?`);
    } else if (watch === undefined && !report.wasDropped(asked)) {
      report.error(written, 'watch', unknownName(asked, 'watch', 'watch', names));
    }
    const holidays = readHolidays(written, folder, report);
    return {
      ...same,
      watch: watch ?? '',
      ...(holidays && { holidays }),
      ...(within === undefined ? {} : { withinMs: within }),
    };
  });
}

export function buildEventSources(
  { follow, journal }: WrittenConfiguration,
  { report, folder }: Context,
): Pick<Settings, 'follow' | 'journal'> {
  refuseDuplicates(follow, 'followed file', report);
  refuseDuplicates(journal, 'journal source', report);
  return {
    follow: follow.map((written) => ({ ...written, path: resolve(folder, written.path) })),
    journal: journal.map((written) =>
      written.directory === undefined ? written : { ...written, directory: resolve(folder, written.directory) },
    ),
  };
}
