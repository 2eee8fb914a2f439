import type { ChildProcess } from 'node:child_process';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, systemFault } from '../../../base/fault.ts';
import type { Commands, TaskRequest, TaskResult } from '../../endpoint.ts';
import { launcher } from './launcher.ts';
import {
  readOutput,
  readRecord,
  recordEnding,
  removeFiles,
  startRecorded,
  type TaskRecord,
  tasksIn,
} from './task-files.ts';

/** The code of a task that has no exit status of its own. */
const ERROR = 8;
/** How long a task's output is waited for after its exit: a child left in the background keeps it open. */
const OUTPUT_WAIT_MS = 2000;
const LONGEST_PAUSE_MS = 250;

const taskBase = (state: string, key: string): string => join(tasksIn(state), `task-${key}`);

/** Runs commands on this host, in `folder`. They go on when the agent dies, and the next one finds them in `state`. */
export function localCommands({ state, folder }: { state: string; folder: string }): Commands {
  const launches = new Map<string, Promise<void>>();
  return {
    async runTask(request) {
      const base = taskBase(state, request.key);
      const earlier = request.again ? await readRecord(base) : undefined;
      if (earlier) {
        const result = await awaitTask(base, earlier, request);
        // A record that is gone now was taken back by a shell that never got the word to start.
        if (result.ending !== 'interrupted' || (!request.restart && (await readRecord(base)))) return result;
      }
      request.signal.throwIfAborted();
      return awaitTask(base, await startRecorded(base, request.command, folder), request);
    },

    runJob(command, key) {
      const base = join(tasksIn(state), `job-${key}`);
      const launch = async (): Promise<void> => {
        if (!(await readRecord(base))) await startRecorded(base, command, folder);
      };
      const launched = launches.get(key) ?? launch().finally(() => launches.delete(key));
      launches.set(key, launched);
      return launched;
    },
  };
}

async function awaitTask(
  base: string,
  { leader, startedAt, child }: TaskRecord & { child?: ChildProcess },
  { timeoutMs, signal }: TaskRequest,
): Promise<TaskResult> {
  const deadline = timeoutMs > 0 ? startedAt + timeoutMs : Infinity;
  let outputDeadline: number | undefined;
  // A child tells of its own end. One that an earlier agent started is only found to have ended.
  for (let pause = child ? LONGEST_PAUSE_MS : 10; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    // In this order, so that a shell that writes its code and exits between the two does not pass for killed.
    const alive = launcher.isAlive(leader);
    const ending = (await readRecord(base))?.ending;
    if (typeof ending === 'number') {
      outputDeadline ??= performance.now() + OUTPUT_WAIT_MS;
      if (!alive || performance.now() > outputDeadline) {
        return { code: ending, output: await readOutput(base), ending: 'exited' };
      }
    } else if (!alive || ending !== undefined || signal.aborted || Date.now() >= deadline) {
      const reason = ending ?? (alive && !signal.aborted ? 'timed-out' : 'stopped');
      if (alive) await recordEnding(base, reason);
      await launcher.end(leader);
      signal.throwIfAborted();
      return { code: ERROR, output: await readOutput(base), ending: reason === 'stopped' ? 'interrupted' : reason };
    }
    await pauseUnlessEnded(typeof ending === 'number' ? pause : Math.min(pause, deadline - Date.now()), child);
  }
}

function pauseUnlessEnded(ms: number, child: ChildProcess | undefined): Promise<void> {
  if (child && (child.exitCode ?? child.signalCode) !== null) return Promise.resolve();
  return new Promise((done) => {
    const wake = (): void => {
      clearTimeout(timer);
      child?.off('exit', wake);
      done();
    };
    const timer = setTimeout(wake, ms);
    child?.on('exit', wake);
  });
}

/** Ends a task that an agent left running when it died. A key that has none is no error. */
export async function endAbandonedTask(state: string, key: string): Promise<void> {
  const base = taskBase(state, key);
  const record = await readRecord(base);
  if (record === undefined || typeof record.ending === 'number') return;
  await recordEnding(base, 'stopped');
  await launcher.end(record.leader);
}

/** Forgets the commands that ended more than `olderThanMs` ago. */
export async function pruneTaskFiles(state: string, olderThanMs: number): Promise<void> {
  const folder = tasksIn(state);
  try {
    for (const name of await readdir(folder)) {
      if (!name.endsWith('.run')) continue;
      const base = join(folder, name.slice(0, -'.run'.length));
      const stats = await stat(`${base}.run`).catch(() => undefined);
      if (stats === undefined || Date.now() - stats.mtimeMs < olderThanMs) continue;
      const record = await readRecord(base);
      if (!(record && launcher.isAlive(record.leader))) await removeFiles(base);
    }
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw systemFault(error, `prune ${folder}`);
  }
}
