import { readFirstLine } from '../agent/watching/first-line.ts';
import type { HistoryEntry } from '../api/types.ts';
import { plural } from '../base/format.ts';
import { printable } from '../base/names.ts';
import type { Config } from '../config/config.ts';
import { winnerOf } from '../config/explain/explain.ts';
import { foundFile } from '../config/explain/place-file.ts';
import { openOperations } from '../operations/open-operations.ts';
import { pages } from './connect.ts';
import { printTable } from './output.ts';

const MOST_FILES = 100_000;
const SHOWN_OF_EACH = 10;

export interface Replay {
  since: number;
  files: number;
  /** A rule's name, or null for none. */
  changed: { number: number; watch: string; path: string; was: string | null; now: string | null }[];
  /** Their rule depends on a first line, and they are no longer there to be read. */
  unknown: number;
}

/** Tries the files of the history on today's rules. */
export async function replay(config: Config, since: number): Promise<Replay> {
  const { operations, close } = await openOperations(config.settings.file, { readOnly: true });
  const result: Replay = { since, files: 0, changed: [], unknown: 0 };
  try {
    for await (const { items } of pages((paged) => operations.history({ ...paged, since }), MOST_FILES)) {
      for (const entry of items) {
        const { number, watch, path, origin, state, rule: was = null } = entry;
        const metRules = state !== 'ignored' && (was !== null || state === 'unmatched');
        if (origin !== 'file' || watch === undefined || path === undefined || !metRules) continue;
        result.files++;
        const now = await ruleFor(config, { ...entry, watch, path });
        if (now === undefined) result.unknown++;
        else if (now !== was) result.changed.push({ number, watch, path, was, now });
      }
    }
  } finally {
    await close();
  }
  return result;
}

async function ruleFor(
  { settings, rules }: Config,
  { watch: name, path, size = 0, arrivedAt }: HistoryEntry & { watch: string; path: string },
): Promise<string | null | undefined> {
  const watch = settings.watch.find((candidate) => candidate.name === name);
  if (!watch) return null;
  const file = foundFile({ watch, path }, size, arrivedAt);
  if (watch.location.partner === undefined && rules.needsFirstLine?.(file)) {
    file.firstLine = await readFirstLine(`${watch.location.path}/${path}`).catch(() => undefined);
    if (file.firstLine === undefined) return undefined;
  }
  return rules.sets?.ruleOf(file) ?? winnerOf(rules.decideFile(file)) ?? null;
}

export function printReplay({ files, changed, unknown }: Replay): void {
  const named = (rule: string | null): string => (rule === null ? 'no rule' : `"${rule}"`);
  const groups = new Map<string, Replay['changed']>();
  for (const one of changed) {
    const change = `${named(one.was)} before, ${named(one.now)} now`;
    if (!groups.get(change)?.push(one)) groups.set(change, [one]);
  }
  const count = changed.length === 0 ? 'none' : String(changed.length);
  console.log(`Of ${plural(files, 'recent file')}, ${count} would now meet another rule.`);
  for (const [change, group] of groups) {
    console.log(printable(`\n${change}: ${plural(group.length, 'file')}`));
    printTable(group.slice(0, SHOWN_OF_EACH).map(({ number, watch, path }) => [`  #${number}`, watch, path]));
    if (group.length > SHOWN_OF_EACH) console.log(`  and ${group.length - SHOWN_OF_EACH} more; --json lists all`);
  }
  if (unknown > 0) console.log(`\nNot tried: ${plural(unknown, 'file')} whose first line can no longer be read.`);
}
