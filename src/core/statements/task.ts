import { formatDuration } from '../../base/format.ts';
import type { TaskResult } from '../../endpoints/endpoint.ts';
import type { TaskStep } from '../../language/program.ts';
import type { Run } from '../run/run.ts';
import { LeaseLost } from '../run/stops.ts';
import { commandsAt, markStarted, NOT_RESTARTED, partnerOf, recorded, type Statement } from './statement.ts';

export function runTask(statement: Statement<TaskStep>): Promise<void> {
  const { run, step, index, snode } = statement;
  const { queue } = run.context.settings();
  const { command, restart = queue.restartTasks, timeoutMs = queue.taskTimeoutMs } = step;
  const partner = partnerOf(step.side, snode);
  return recorded(statement, { partner, command: command.display }, async () => {
    const commands = await commandsAt(run, partner);
    const started = await markStarted(run);
    // Its result is kept in the other core's state folder, out of reach.
    if (started === 'elsewhere' && partner === undefined && !restart) return { code: 8, message: NOT_RESTARTED };
    const request = { command, key: run.roundKeyOf(index), again: started !== 'first', restart, timeoutMs };
    const { code, output, ending } = await whileOwned(run, (signal) => commands.runTask({ ...request, signal }));
    const lastLine = output.trimEnd().split('\n').at(-1)?.slice(0, 300);
    const message = {
      exited: code === 0 ? undefined : `The command ended with status ${code}${lastLine ? `: ${lastLine}` : ''}`,
      'timed-out': `The command was ended after its time limit of ${formatDuration(timeoutMs)}`,
      interrupted: NOT_RESTARTED,
    }[ending];
    return { code, message, output: output || undefined };
  });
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
