import pino from 'pino';
import { messageOf } from '../base/fault.ts';
import { plural } from '../base/format.ts';
import type { Log } from '../base/log.ts';
import { liveScrubber, scrubData } from '../base/secrets.ts';
import type { Settings } from '../model/settings.ts';
import { lineBuffer } from './line-buffer.ts';
import { appendToLogFile } from './log-file.ts';
import { prettyLine } from './pretty.ts';
import { snapWriter } from './snaps.ts';
import { type Output, standardOutput } from './standard-output.ts';

export interface AgentLog extends Log {
  /** Writes a first-failure report for an error or a fault event, unless that fault has one. */
  snap(fault: unknown): void;
  close(): Promise<void>;
}

interface LogOptions {
  settings: () => Settings;
  verbose: boolean;
  /** Standard output, if left out. */
  output?: Output;
}

type Level = keyof Log;
const ranks: Record<Level, number> = { debug: 0, info: 1, warn: 2, error: 3 };
const journalPrefixes: Record<Level, string> = { debug: '<7>', info: '<6>', warn: '<4>', error: '<3>' };
const RECENT_LINES = 100;

/** Logs to the output and to rotating files. On a terminal, the field `detail` is shown below the message. */
export async function createLog({ settings, verbose, output = standardOutput() }: LogOptions): Promise<AgentLog> {
  const scrub = liveScrubber(settings);
  const jsonLine = jsonFormatter();
  const style = process.env.DROPGATE_LOG?.toLowerCase();
  const pretty = style === 'pretty' || (style !== 'json' && output.isTerminal);
  const coloured = output.isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const recent: string[] = [];

  function forOutput(level: Level, message: string, json: string, detail?: unknown): string {
    const text = pretty ? prettyLine(level, message, detail, coloured) : json;
    return output.isJournal ? text.replace(/[^\n]+/g, `${journalPrefixes[level]}$&`) : text;
  }
  const warning = (message: string): string => forOutput('warn', message, jsonLine('warn', {}, message));
  const loss = (count: number, cause: unknown): string =>
    `${plural(count, 'log line')} could not be written here: ${messageOf(cause)}`;
  const shown = lineBuffer(output.write, (count, cause) => warning(loss(count, cause)));
  let fileWorks = true;
  // The write that failed may have left half a line.
  const filed = lineBuffer(writeFile, (count, cause) => `\n${jsonLine('warn', {}, loss(count, cause))}`);

  function writeFile(lines: string): void {
    try {
      appendToLogFile(settings(), lines);
      fileWorks = true;
    } catch (error) {
      const message = `Cannot write the log file in ${settings().state}: ${messageOf(error)}`;
      if (fileWorks) shown.add(warning(message));
      fileWorks = false;
      throw error;
    }
  }

  const writer =
    (level: Level): Log[Level] =>
    (rawFields, rawMessage) => {
      if (!verbose && ranks[level] < ranks[settings().log.level]) return;
      const fields = scrubData(rawFields, scrub);
      const message = scrub(rawMessage);
      const line = jsonLine(level, fields, message);
      if (recent.push(line) >= 2 * RECENT_LINES) recent.splice(0, RECENT_LINES);
      shown.add(forOutput(level, message, line, fields.detail));
      filed.add(line);
    };
  const log: Log = { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };

  function flush(): void {
    filed.flush();
    shown.flush();
  }
  process.on('exit', flush);

  const writeSnap = snapWriter(settings, scrub, () => recent.slice(-RECENT_LINES));
  return {
    ...log,
    snap(fault) {
      try {
        const snap = writeSnap(fault);
        if (snap) log.info({ snap }, `A report on this fault is in ${snap}`);
      } catch (error) {
        log.debug({}, `Cannot write a report on this fault: ${messageOf(error)}`);
      }
    },
    async close() {
      process.off('exit', flush);
      flush();
      await output.drain();
    },
  };
}

function jsonFormatter(): (level: Level, fields: Record<string, unknown>, message: string) => string {
  let line = '';
  let last = { time: 0, text: '' };
  // Formatting the time is a tenth of a line's cost, and a batch of files shares its millisecond.
  const timestamp = (): string => {
    const time = Date.now();
    if (time !== last.time) last = { time, text: `,"time":"${new Date(time).toISOString()}"` };
    return last.text;
  };
  const logger = pino(
    {
      level: 'debug',
      base: { pid: process.pid },
      timestamp,
      formatters: { level: (level) => ({ level }) },
    },
    {
      write(text: string) {
        line = text;
      },
    },
  );
  return (level, fields, message) => {
    logger[level](fields, message);
    return line;
  };
}
