import { spawn } from 'node:child_process';
import { clip } from '../../base/clip.ts';
import { errorCode, messageOf } from '../../base/fault.ts';
import type { JournalSettings } from '../../model/settings.ts';
import { eventLimits } from '../../store/add-events.ts';
import { steadyNow } from '../time.ts';
import { decodeLine, withFewAccents } from './lines.ts';

/** While this many wait for the gatekeeper, journalctl waits too. */
const MOST_WAITING = 1000;
const FIELDS = 'MESSAGE,PRIORITY,SYSLOG_IDENTIFIER,UNIT,_SYSTEMD_UNIT,_PID,_HOSTNAME,_CMDLINE';

export interface JournalEntry {
  cursor: string;
  time: number;
  message: string;
  /** The writer's command line. */
  command: string;
  fields: { unit: string; identifier: string; pid: string; priority: string; host: string };
}

/** Where to begin: after an entry, or else at a time. */
export interface JournalPosition {
  cursor?: string;
  since?: number;
}

export interface JournalReader {
  entries: JournalEntry[];
  /** The steady time of the last entry. */
  lastAt: number;
  /** What journalctl has said since the last entry, such as that it may not read the journal. */
  complaint: string;
  hasEnded: boolean;
  drop(count: number): void;
  stop(): void;
}

export function readJournal(settings: JournalSettings, from: JournalPosition, follow: boolean): JournalReader {
  const child = spawn('journalctl', argumentsFor(settings, from, follow), { stdio: ['ignore', 'pipe', 'pipe'] });
  const reader: JournalReader = {
    entries: [],
    lastAt: 0,
    complaint: '',
    hasEnded: false,
    drop(count) {
      reader.entries.splice(0, count);
      child.stdout.resume();
    },
    stop() {
      child.stdout.destroy();
      child.kill();
    },
  };
  let rest = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const entry = parseEntry(line);
      if (!entry) continue;
      reader.complaint = '';
      reader.lastAt = steadyNow();
      if (entry.cursor !== from.cursor) reader.entries.push(entry);
    }
    if (reader.entries.length >= MOST_WAITING) child.stdout.pause();
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    reader.complaint = `${reader.complaint || 'journalctl says:'} ${text}`.replace(/\s+/g, ' ').trim().slice(0, 1000);
  });
  child.on('error', (error) => {
    reader.complaint = errorCode(error) === 'ENOENT' ? 'There is no journalctl on the PATH' : messageOf(error);
    reader.hasEnded = true;
  });
  child.on('close', (code, signal) => {
    if (code !== 0) reader.complaint ||= `journalctl ended with ${signal ?? `status ${code}`}`;
    reader.hasEnded = true;
  });
  return reader;
}

function argumentsFor(
  { units, priority, directory }: JournalSettings,
  from: JournalPosition,
  follow: boolean,
): string[] {
  return [
    ...['--output=json', `--output-fields=${FIELDS}`, '--all', '--no-pager', '--no-tail', `--priority=${priority}`],
    ...units.map((unit) => `--unit=${unit}`),
    ...(directory === undefined ? [] : [`--directory=${directory}`]),
    // Not --after-cursor: it skips the first entry that it finds, even if the cursor's own is gone or filtered out.
    from.cursor === undefined ? `--since=@${((from.since ?? 0) / 1000).toFixed(3)}` : `--cursor=${from.cursor}`,
    // Without --merge, --follow keeps to the present boot, and misses the last words of the one before.
    '--merge',
    ...(follow ? ['--follow'] : []),
  ];
}

function parseEntry(line: string): JournalEntry | undefined {
  let raw: Record<string, unknown> | null;
  try {
    raw = JSON.parse(line);
  } catch {
    // Some releases print notes such as "-- No entries --" among the entries.
    return undefined;
  }
  if (!raw?.__CURSOR) return undefined;
  return {
    cursor: textOf(raw.__CURSOR),
    time: Math.floor(Number(raw.__REALTIME_TIMESTAMP) / 1000),
    message: textOf(raw.MESSAGE),
    command: textOf(raw._CMDLINE),
    fields: {
      unit: textOf(raw.UNIT ?? raw._SYSTEMD_UNIT),
      identifier: textOf(raw.SYSLOG_IDENTIFIER),
      pid: textOf(raw._PID),
      priority: textOf(raw.PRIORITY),
      host: textOf(raw._HOSTNAME),
    },
  };
}

/** A value that is not plain text comes as a list of bytes, and a field that was given twice as a list of values. */
function textOf(value: unknown): string {
  if (!Array.isArray(value)) return typeof value === 'string' ? withFewAccents(clip(value, eventLimits.contents)) : '';
  if (typeof value[0] !== 'number') return textOf(value.map(textOf).join('\n'));
  return textOf(decodeLine(Buffer.from(value)));
}
