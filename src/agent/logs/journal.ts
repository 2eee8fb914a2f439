import { hostname } from 'node:os';
import { clip } from '../../base/clip.ts';
import type { JournalSettings } from '../../model/settings.ts';
import type { NewEvent } from '../../model/work.ts';
import { compileRegex } from '../../rules/regex.ts';
import { eventLimits } from '../../store/add-events.ts';
import { type AgentContext, keyOf } from '../context.ts';
import type { Progress, Source } from '../source.ts';
import { steadyNow } from '../time.ts';
import { type JournalEntry, type JournalReader, readJournal } from './journalctl.ts';
import { isEcho } from './own-lines.ts';
import { type Continues, stackTraceAfter } from './stack-trace.ts';

const POLL_MS = 250;
/** A stack trace is complete when no line has been added for this long. */
const QUIET_MS = 500;
const RESTART_MS = 2000;
/** A journalctl that has said nothing for this long can read the journal. */
const PROVEN_MS = 5000;
const MOST_AT_ONCE = 500;

type Group = [JournalEntry, ...JournalEntry[]];

/** A service that prints a stack trace makes one entry of each line. They are put together again. */
function groupEntries(entries: JournalEntry[]): Group[] {
  const groups: Group[] = [];
  let continues: Continues = () => false;
  for (const entry of entries) {
    const group = groups.at(-1);
    const isSameWriter = group?.[0].fields.pid === entry.fields.pid && group[0].fields.unit === entry.fields.unit;
    if (isSameWriter && continues(entry.message, false)) group.push(entry);
    else {
      groups.push([entry]);
      continues = stackTraceAfter(entry.message);
    }
  }
  return groups;
}

/** What any dropgate writes: two that read each other's lines would raise events without end. */
function isFromDropgate({ message, command, fields: { pid, host, identifier } }: JournalEntry): boolean {
  if (pid === String(process.pid) && host === hostname()) return true;
  return identifier === 'dropgate' || /^\S*node\S* .*\bdropgate(\.js)? run\b/.test(command) || isEcho(message);
}

/** Turns the systemd journal into events. The cursor is stored with them. */
export function journalSource(settings: JournalSettings, { gatekeeper, node, once }: AgentContext): Source {
  const key = `journal:${node}:${settings.name}`;
  const match = settings.match === undefined ? undefined : compileRegex(settings.match, true);
  const startedAt = Date.now();
  let reader: JournalReader | undefined;
  let readerSince = 0;

  async function start(): Promise<JournalReader> {
    let value = await gatekeeper.readMark(key);
    if (value === undefined) {
      value = JSON.stringify({ since: startedAt });
      await gatekeeper.raise([], { key, value });
    }
    readerSince = steadyNow();
    return readJournal(settings, JSON.parse(value), !once);
  }

  function eventsOf(group: Group): NewEvent[] {
    const [{ cursor, time, message, fields }] = group;
    const contents = clip(group.map((entry) => entry.message).join('\n'), eventLimits.contents);
    if (isFromDropgate(group[0]) || contents.trim() === '' || match?.test(contents.normalize('NFC')) === false)
      return [];
    const title = clip((message.trim() || contents.trim()).split('\n', 1).join(''), eventLimits.title);
    const source = `journal:${settings.name}`;
    return [{ title, contents, time, fields, source, fault: settings.fault, key: keyOf('journal', key, cursor) }];
  }

  async function pass(): Promise<Progress> {
    if (reader?.hasEnded && reader.entries.length === 0 && !once && steadyNow() - readerSince >= RESTART_MS) {
      reader = undefined;
    }
    reader ??= await start();
    const { entries, hasEnded, lastAt, complaint } = reader;
    const groups = groupEntries(entries.slice(0, MOST_AT_ONCE));
    const isCut = entries.length > MOST_AT_ONCE;
    const mayGrow = isCut ? groups.length > 1 : !hasEnded && steadyNow() - lastAt < QUIET_MS;
    if (mayGrow) groups.pop();
    const taken = groups.flat();
    if (taken.length > 0) {
      const value = JSON.stringify({ cursor: taken.at(-1)?.cursor });
      await gatekeeper.raise(groups.flatMap(eventsOf), { key, value });
      reader.drop(taken.length);
    }
    return {
      waitMs: isCut ? 0 : once ? 20 : POLL_MS,
      isBehind: entries.length > 0 || (once && !hasEnded),
      problem: complaint.replace(/\.$/, '') || undefined,
      // A journalctl that was only just started has not had the time to fail.
      isUntried: !complaint && !hasEnded && lastAt === 0 && steadyNow() - readerSince < PROVEN_MS,
    };
  }

  return { pass, close: async () => reader?.stop() };
}
