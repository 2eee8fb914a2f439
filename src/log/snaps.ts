import { createHash } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { literalPattern } from '../base/secrets.ts';
import { version } from '../base/version.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';
import { makeStateFolder } from '../store/state-folder.ts';

const HOUR_MS = 3_600_000;
/** The fields that tell two faults with the same words apart. */
const PLACES = ['rule', 'step', 'watch', 'partner', 'recipient'];
const FILE_NAMES = ['source', 'file', 'path'];

/** Gives a function that writes a report for a fault that has none yet, and answers with its path. */
export function snapWriter(
  settings: () => Settings,
  scrub: (text: string) => string,
  recentLines: () => string[],
): (fault: unknown) => string | undefined {
  let hour = { start: 0, written: 0 };

  return (fault) => {
    const { state, node, log } = settings();
    if (Date.now() - hour.start > HOUR_MS) hour = { start: Date.now(), written: 0 };
    // In a storm of distinct faults, the first reports are the ones to keep.
    if (hour.written >= log.snaps) return undefined;
    const event = asEvent(fault);
    const name = `${generalise(scrub(event.title)).replace(/\W+/g, '-').slice(0, 40)}-${fingerprint(event)}.txt`;
    const path = join(state, 'snaps', name.replace(/^-+/, ''));
    if (existsSync(path)) return undefined;
    const folder = makeStateFolder(settings(), 'snaps');
    try {
      writeFileSync(path, report(event, node, recentLines(), scrub), { mode: 0o640 });
    } catch (error) {
      // An empty report, left by a full disk, would stand in for the real one for ever.
      rmSync(path, { force: true });
      throw error;
    }
    hour.written++;
    removeOldest(folder, log.snaps);
    return path;
  };
}

/** As `AgentError` tells of the same error, so that the two share one report. */
function asEvent(fault: unknown): NewEvent {
  const event = fault as NewEvent | undefined;
  if (typeof event?.title === 'string' && typeof event.contents === 'string') return event;
  const contents = (fault instanceof Error && fault.stack) || messageOf(fault);
  return { title: 'AgentError', contents, source: 'dropgate' };
}

/** The same for one cause, whichever file, number or time it struck. */
function fingerprint({ title, contents, fields = {} }: NewEvent): string {
  const paths = FILE_NAMES.map((key) => String(fields[key] ?? ''));
  const names = paths.map((path) => basename(path));
  let text = contents.slice(0, 2000);
  for (const name of [...paths, ...names].filter(Boolean).sort((a, b) => b.length - a.length)) {
    // As a whole word, or a file named "e" would change every other word.
    text = text.replace(new RegExp(`(?<!\\w)${literalPattern(name)}(?!\\w)`, 'g'), '/');
  }
  const parts = [generalise(title), generalise(text), ...PLACES.map((key) => fields[key])];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 12);
}

function generalise(text: string): string {
  return text.replace(/\S+/g, (word) => (/[/\\]/.test(word) ? '/' : word.replace(/[\da-f-]{8,}|\d+/gi, '0')));
}

function report(event: NewEvent, node: string, recent: string[], scrub: (text: string) => string): string {
  const facts = {
    fault: event.title,
    time: new Date(event.time ?? Date.now()).toISOString(),
    from: event.source,
    dropgate: `${version} on ${node}, pid ${process.pid}, Node ${process.version}, ${process.platform} ${process.arch}`,
  };
  const lines = [
    ...[...Object.entries(facts), ...Object.entries(event.fields ?? {})].map(([key, text]) => scrub(`${key}: ${text}`)),
    '',
    ...scrub(event.contents).replaceAll('\t', '    ').split(/\r?\n/),
    '',
    'Recent log lines:',
    ...recent.map((line) => line.trimEnd()),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}

function removeOldest(folder: string, keep: number): void {
  const newestFirst = readdirSync(folder)
    .filter((name) => name.endsWith('.txt'))
    .map((name) => join(folder, name))
    .map((path) => ({ path, time: statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time);
  for (const { path } of newestFirst.slice(keep)) rmSync(path, { force: true });
}
