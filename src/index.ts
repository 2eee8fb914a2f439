// The library. All that is exported here is kept in later releases, so it is small on purpose.
import { resolve } from 'node:path';
import type { Operations } from './api/operations.ts';
import type { StopMode } from './api/types.ts';
import type { Problem } from './base/fault.ts';

export type { CommandResult, HistoryQuery, Page, QueueCommand, QueueEntry, Status } from './api/operations.ts';
export type { EntryState, HistoryEntry, StepRecord, StopMode } from './api/types.ts';
export { Fault, type FaultKind, type Problem, ProblemsError } from './base/fault.ts';

export interface StartOptions {
  /** Handle what is there, and end. */
  once?: boolean;
  /** Gets each log line, as JSON. By default they go to standard output. */
  onLog?(line: string): void;
}

export interface Dropgate {
  /** With `once`, `trouble` has a sentence for whatever failed or is left. */
  ended: Promise<{ trouble: string[] }>;
  /** By default, copies are interrupted, to resume at the next start, and running commands finish. */
  stop(mode?: StopMode): Promise<void>;
}

/** Runs dropgate in this program, and resolves once it is watching. A wrong configuration throws ProblemsError. */
export async function start(configFile: string, { once, onLog }: StartOptions = {}): Promise<Dropgate> {
  const { runDropgate } = await import('./wiring/dropgate.ts');
  const write = (text: string): void => {
    for (const line of text.trimEnd().split('\n')) onLog?.(line);
  };
  const output = onLog && { isTerminal: false, write, drain: async () => {} };
  const running = await runDropgate({ configFile: resolve(configFile), once, output });
  await running.ready.catch(() => running.ended);
  return {
    ended: running.ended,
    async stop(mode) {
      running.stop(mode ?? 'gently');
      await running.ended;
    },
  };
}

/** The errors and warnings of a configuration, with its rules and Processes. */
export async function check(configFile: string): Promise<Problem[]> {
  return (await import('./config/check.ts')).checkConfig(resolve(configFile)).problems;
}

export interface Client
  extends Pick<Operations, 'status' | 'history' | 'entry' | 'queue' | 'submit' | 'command' | 'raise'> {
  close(): Promise<void>;
}

/** Does what the commands do, whether or not an agent runs. */
export async function connect(configFile: string): Promise<Client> {
  const { openOperations } = await import('./operations/open-operations.ts');
  const { operations, close } = await openOperations(resolve(configFile));
  const { status, history, entry, queue, submit, command, raise } = operations;
  return { status, history, entry, queue, submit, command, raise, close };
}
