import { access, constants, mkdir } from 'node:fs/promises';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { Fault, systemFault } from '../../../base/fault.ts';
import { printable, systemPath } from '../../../base/names.ts';
import { hostPaths } from '../../../base/path-system.ts';
import { system } from '../../../base/system.ts';
import type { Command } from '../../../language/program.ts';
import { hostShell, sh } from '../../../language/shell/shells.ts';
import type { SenderSettings, Settings } from '../../../model/settings.ts';
import type { Commands, TaskResult } from '../../endpoint.ts';
import type { RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { isWritableBySender } from './confine.ts';
import { scoped } from './records.ts';

const MOST_TASKS = 64;

export interface CommandRunner {
  task(request: RequestFor<'task'>, call: IncomingCall): Promise<TaskResult>;
  job(request: RequestFor<'job'>, call: IncomingCall): Promise<void>;
}

export function commandRunner({ local, settings, records, log }: Receiver): CommandRunner {
  const commands = local.commands as Commands;
  // A task belongs to its key and not to a connection, so a sender that comes back finds it still running.
  const running = new Map<string, { partner: string; result: Promise<TaskResult>; cancel: AbortController }>();

  async function run(
    request: RequestFor<'task'>,
    call: IncomingCall,
    key: string,
    signal: AbortSignal,
  ): Promise<TaskResult> {
    const { sender, startedAt } = call;
    const { again, restart, timeoutMs } = request;
    const command = await allowedCommand(request.command, sender, settings());
    const { display } = command;
    log.info({ partner: sender.name }, printable(`${sender.name} runs ${display}`));
    const record = (code: number, message?: string, output?: string): Promise<void> =>
      records.add({
        key: `task:${key}:${code}`,
        partner: sender.name,
        process: 'run task',
        step: { kind: 'task', startedAt, command: display, code, message, output },
      });
    const result = await commands.runTask({ command, key, again, restart, timeoutMs, signal }).catch(async (error) => {
      if (signal.aborted) await record(8, `${sender.name} cancelled the command`);
      throw error;
    });
    const { code, ending, output } = result;
    const message =
      ending === 'exited' ? `The command exited with ${code}` : `The command was ${ending.replace('-', ' ')}`;
    await record(code, code === 0 ? undefined : message, output);
    return result;
  }

  return {
    task(request, call) {
      const partner = call.sender.name;
      const key = scoped(partner, request.key);
      let task = running.get(key);
      if (!task) {
        if ([...running.values()].filter((each) => each.partner === partner).length >= MOST_TASKS) {
          throw new Fault('unavailable', `${partner} has ${MOST_TASKS} tasks running already`);
        }
        const cancel = new AbortController();
        task = { partner, cancel, result: run(request, call, key, cancel.signal).finally(() => running.delete(key)) };
        running.set(key, task);
      }
      const { result, cancel } = task;
      return new Promise((resolve, reject) => {
        call.onStop = (reason, lost) => (lost ? reject(reason) : cancel.abort(reason));
        result.then(resolve, reject);
      });
    },

    async job(request, { sender, startedAt }) {
      const key = scoped(sender.name, request.key);
      const command = await allowedCommand(request.command, sender, settings());
      await commands.runJob(command, key);
      const step = { kind: 'job' as const, startedAt, command: command.display };
      await records.add({ key: `job:${key}`, partner: sender.name, process: 'run job', step });
      log.info({ partner: sender.name }, printable(`${sender.name} started ${command.display}`));
    },
  };
}

/** What to run for a sender, in its root. Unless `run` has '*', nothing that it wrote reaches a shell as text. */
async function allowedCommand(asked: Command, sender: SenderSettings, settings: Settings): Promise<Command> {
  const { script, argv } = asked;
  if ([script, ...(argv ?? [])].some((text) => text.includes('\0'))) {
    throw new Fault('invalid', 'A command cannot hold a NUL character');
  }
  // `display` is the sender's word, so the history shows what really runs.
  if (hostShell !== sh && !argv?.length) {
    throw new Fault(
      'refused',
      'The command needs a shell. A Windows node runs only one program with plain arguments for others',
    );
  }
  const command = sender.run.includes('*')
    ? argv?.length
      ? hostShell.fromArgv(argv)
      : { script, display: script }
    : await listedCommand(argv, sender, settings);
  await mkdir(systemPath(sender.root), { recursive: true }).catch((error) => {
    throw systemFault(error, "create the sender's root");
  });
  return hostShell.inFolder(command, sender.root);
}

async function listedCommand(argv: string[] | undefined, sender: SenderSettings, settings: Settings): Promise<Command> {
  const list = `receive.from.${sender.name}.run`;
  const [name, ...words] = argv ?? [];
  if (name === undefined) {
    throw new Fault('refused', `The command needs a shell, and ${list} allows only one program with plain arguments`);
  }
  // A relative path starts at the configuration, never in the root, where the sender could put its own program.
  const spelled = (program: string): string =>
    hostPaths.separator.test(program) ? resolve(settings.folder, program) : program;
  const wanted = spelled(name);
  if (!sender.run.some((listed) => spelled(listed) === wanted))
    throw new Fault('refused', `${list} does not list ${name}`);
  const program = isAbsolute(wanted) ? wanted : await findOnPath(wanted);
  if (program === undefined) throw new Fault('missing', `${name} is listed in ${list}, but is not on the PATH there`);
  if (await isWritableBySender(program, settings)) {
    throw new Fault('refused', `${name} lies in a root that a sender may write to. Move it out of there.`);
  }
  return hostShell.fromArgv([program, ...words]);
}

async function findOnPath(name: string): Promise<string | undefined> {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  for (const program of folders.flatMap((folder) => system.programFiles(join(folder, name)))) {
    if (
      await access(program, constants.X_OK).then(
        () => true,
        () => false,
      )
    )
      return program;
  }
  return undefined;
}
