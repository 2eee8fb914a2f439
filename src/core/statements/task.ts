import { Fault } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import type { TaskResult } from '../../endpoints/endpoint.ts';
import type { TaskStep } from '../../language/program.ts';
import type { StepRecord } from '../../model/records.ts';
import type { Run } from '../run/run.ts';
import { LeaseLost } from '../run/stops.ts';
import { noteAnswer } from './answer.ts';
import { commandsAt, markStarted, NOT_RESTARTED, partnerOf, recorded, type Statement } from './statement.ts';

export function runTask(statement: Statement<TaskStep>): Promise<void> {
  const { run, step, index, snode } = statement;
  const { queue } = run.context.settings();
  const { command, restart = queue.restartTasks, timeoutMs = queue.taskTimeoutMs } = step;
  const partner = partnerOf(step.side, snode);
  const known = { partner, command: command.display };
  const startedAt = Date.now();
  noteAnswer(statement, 0);
  return recorded(statement, known, async () => {
    const commands = await commandsAt(run, partner);
    const started = await markStarted(run);
    // Its result is kept in the other core's state folder, out of reach.
    if (started === 'elsewhere' && partner === undefined && !restart) return { code: 8, message: NOT_RESTARTED };
    const request = { command, key: taskKey(run, index), again: started !== 'first', restart, timeoutMs };
    const { code, output, ending } = await whileOwned(run, (signal) => commands.runTask({ ...request, signal }));
    const lastLine = output.trimEnd().split('\n').at(-1)?.slice(0, 300);
    const message = {
      exited: code === 0 ? undefined : `The command ended with status ${code}${lastLine ? `: ${lastLine}` : ''}`,
      'timed-out': `The command was ended after its time limit of ${formatDuration(timeoutMs)}`,
      interrupted: NOT_RESTARTED,
    }[ending];
    const result = { code, message, output: output || undefined };
    if (ending === 'exited' && step.retryOn?.includes(code)) {
      const tried = { index, kind: step.kind, label: step.label, startedAt, endedAt: Date.now(), ...known, ...result };
      throw putOff(run, tried);
    }
    noteAnswer(statement, ending === 'exited' ? code : 0);
    return result;
  });
}

/** A command's result is kept under its key, so each new try needs another. */
export function taskKey(run: Run, index: number): string {
  const { putOff } = run.cursor;
  return putOff === undefined ? run.roundKeyOf(index) : `${run.roundKeyOf(index)}-${putOff}`;
}

/** The command has ended, and asks to be run again. Only its last such try stays on record. */
function putOff(run: Run, tried: StepRecord): Fault {
  if (run.steps.at(-1)?.index === tried.index) run.steps.pop();
  run.steps.push(tried);
  run.cursor.putOff = (run.cursor.putOff ?? 0) + 1;
  run.cursor.startedIn = undefined;
  return new Fault('unavailable', `${tried.message}. That status means "try later"`);
}

/** An interruption ends the command. A lost lease does not: the core that takes over waits for its result. */
async function whileOwned(run: Run, start: (signal: AbortSignal) => Promise<TaskResult>): Promise<TaskResult> {
  run.throwIfAskedToStop();
  const ending = new AbortController();
  let onAbort = (): void => {};
  run.inCommand = true;
  try {
    return await new Promise<TaskResult>((resolve, reject) => {
      onAbort = () =>
        run.signal.reason instanceof LeaseLost ? reject(run.signal.reason) : ending.abort(run.signal.reason);
      run.signal.addEventListener('abort', onAbort);
      start(ending.signal).then(resolve, reject);
    });
  } finally {
    run.inCommand = false;
    run.signal.removeEventListener('abort', onAbort);
  }
}
