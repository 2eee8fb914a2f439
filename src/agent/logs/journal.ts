import { hostname } from 'node:os';
import type { JournalSettings } from '../../model/settings.ts';
import type { NewEvent } from '../../model/work.ts';
import { compileRegex } from '../../rules/regex.ts';
import { type AgentContext, keyOf } from '../context.ts';
import type { Progress, Source } from '../source.ts';
import { steadyNow } from '../time.ts';
import { type JournalEntry, type JournalReader, readJournal } from './journalctl.ts';
import { type Continues, stackTraceAfter } from './stack-trace.ts';

const POLL_MS = 250;
/** A stack trace is complete when no line has been added for this long. */
const QUIET_MS = 500;
const RESTART_MS = 2000;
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

/** Turns the systemd journal into events. The cursor is stored with them. */
export function journalSource(settings: JournalSettings, { gatekeeper, node, once }: AgentContext): Source {
  const key = `journal:${node}:${settings.name}`;
  const match = settings.match === undefined ? undefined : compileRegex(settings.match, true);
  const startedAt = Date.now();
  let reader: JournalReader | undefined;
  let readerSince = 0;
  let lastComplaint = '';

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
    const contents = group.map((entry) => entry.message).join('\n');
    // dropgate logs each event, and that line must not become the next one.
    const isOwn = fields.pid === String(process.pid) && fields.host === hostname();
    if (isOwn || contents.trim() === '' || match?.test(contents.normalize('NFC')) === false) return [];
    const title = (message.trim() || contents.trim()).split('\n', 1).join('');
    const source = `journal:${settings.name}`;
    return [{ title, contents, time, fields, source, fault: settings.fault, key: keyOf('journal', key, cursor) }];
  }

  async function pass(): Promise<Progress> {
    if (reader?.hasEnded && reader.entries.length === 0 && !once && steadyNow() - readerSince >= RESTART_MS) {
      lastComplaint = reader.complaint;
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
    // A journalctl that was only just started has not had the time to fail again.
    const problem = complaint || (lastAt === 0 && steadyNow() - readerSince < RESTART_MS ? lastComplaint : '');
    return {
      waitMs: isCut ? 0 : once ? 20 : POLL_MS,
      isBehind: entries.length > 0 || (once && !hasEnded),
      problem: problem.replace(/\.$/, '') || undefined,
    };
  }

  return { pass, close: async () => reader?.stop() };
}
