import { resolve } from 'node:path';
import type { Command } from 'commander';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import type { Listed } from '../../store/backup/compare.ts';
import { type Restored, restore } from '../../store/backup/restore.ts';
import { userName } from '../connect.ts';
import { printJson } from '../output.ts';
import { pathArgument } from '../path-argument.ts';
import { storeSettings } from '../store-settings.ts';

const MOST_SHOWN = 20;

export function define(command: Command): void {
  command
    .description('Bring a backup back, and say what may be sent again. The store that it replaces is kept.')
    .argument('<file>', 'what "dropgate backup" wrote')
    .option('--json', 'print a JSON object')
    .addHelpText('after', '\nExample:\n  dropgate stop && dropgate restore /backups/dropgate.backup')
    .action(async (file: string, { json }: { json?: boolean }) => {
      const settings = await storeSettings(command);
      const done = await restore(settings, resolve(pathArgument(file)), userName());
      if (json) return printJson(done);
      console.log(describe(done, settings.custody.path).join('\n'));
    });
}

function describe(
  { store, takenAt, entries, custody, keys, unfinished, since, replaced }: Restored,
  folder: string,
): string[] {
  const time = new Date(takenAt).toISOString();
  const parts = [plural(entries, 'history entry', 'history entries'), `${plural(custody, 'file')} in custody`, ...keys];
  return [
    `Restored the store ${store} as it was at ${time}: ${parts.join(', ')}.`,
    ...(replaced ? [`The store that it replaces is kept as ${replaced}.`] : []),
    '',
    `Any file that was delivered after ${time} and is still in a watched folder will be sent again.`,
    'Move such files away before you start dropgate.',
    ...section('Delivered since then', since?.delivered),
    ...section('In the queue then, and may be sent or run again ("dropgate cancel NUMBER" prevents it)', unfinished),
    ...section(
      `Not delivered, and no longer known. Submit them again; what custody held is still in ${folder}`,
      since?.dropped,
    ),
  ];
}

function section(heading: string, listed: Listed | undefined): string[] {
  if (!listed?.count) return [];
  const lines = listed.items.slice(0, MOST_SHOWN).map(({ number, name }) => `  ${number}  ${printable(name)}`);
  return [
    '',
    `${heading}:`,
    ...lines,
    ...(listed.count > MOST_SHOWN ? [`  and ${listed.count - MOST_SHOWN} more`] : []),
  ];
}
