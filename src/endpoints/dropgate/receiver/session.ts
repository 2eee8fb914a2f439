import { Fault, isFault, messageOf } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import type { Permission, SenderSettings } from '../../../model/settings.ts';
import { letsRun } from '../../../model/test-mode.ts';
import { Budget } from '../budget.ts';
import type { Link } from '../link.ts';
import {
  type Ability,
  CONNECTION_BUDGET,
  decode,
  Frame,
  MOST_READS,
  protocolFault,
  type Request,
  requestShape,
  weightOf,
} from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { listFolder, removeOrMove, retireFile, statPath } from './folders.ts';
import { giveReceipts } from './give-receipts.ts';
import { effectOf, type Publisher } from './publish-file.ts';
import type { FileReception } from './receive-file.ts';
import { type Done, scoped } from './records.ts';
import type { CommandRunner } from './run-command.ts';
import { sendFile } from './send-file.ts';
import { submitProcess } from './submit-process.ts';

const STREAMS_AT_ONCE = 16;
const LISTINGS_AT_ONCE = 2;

/** For each request: the permissions of which it needs one, and how the history names it. */
const operations: Record<Request['op'], { needs: Permission[]; process: string; kind: Done['step']['kind'] }> = {
  probe: { needs: [], process: 'connect', kind: 'copy' },
  stat: { needs: ['read', 'write'], process: 'list', kind: 'copy' },
  list: { needs: ['read'], process: 'list', kind: 'copy' },
  read: { needs: ['read'], process: 'fetch', kind: 'copy' },
  stage: { needs: ['write'], process: 'receive', kind: 'copy' },
  publish: { needs: ['write'], process: 'receive', kind: 'copy' },
  find: { needs: ['write'], process: 'receive', kind: 'copy' },
  // A sender can only ever discard its own unfinished file, and tries to after every refused write.
  discard: { needs: [], process: 'receive', kind: 'copy' },
  receipts: { needs: [], process: 'receipts', kind: 'copy' },
  remove: { needs: ['write'], process: 'remove', kind: 'copy' },
  move: { needs: ['write'], process: 'move', kind: 'copy' },
  retire: { needs: ['write'], process: 'remove', kind: 'copy' },
  task: { needs: ['run'], process: 'run task', kind: 'task' },
  job: { needs: ['run'], process: 'run job', kind: 'job' },
  submit: { needs: ['submit'], process: 'submit', kind: 'submit' },
};

export interface Services extends Receiver {
  files: FileReception & Publisher;
  commands: CommandRunner;
}

/**
 * Answers one sender's calls until the link closes, and resolves when the last has ended.
 * `currentSender` gives a Fault, and closes the link, once the configuration no longer lets it in.
 */
export function serve(
  services: Services,
  link: Link,
  can: Ability[],
  currentSender: () => SenderSettings | Fault,
): Promise<void> {
  const { records, log } = services;
  const calls = new Map<number, IncomingCall>();
  const answers = new Set<Promise<void>>();
  const streams = new Budget(STREAMS_AT_ONCE);
  const listings = new Budget(LISTINGS_AT_ONCE);
  const load = { reads: 0, weight: 0 };

  async function list(request: Request & { op: 'list' }, call: IncomingCall): Promise<void> {
    await listings.take(1);
    await listFolder(services, request, call).finally(() => listings.give(1));
  }

  function perform(request: Request, call: IncomingCall): Promise<unknown> | undefined {
    const { name } = call.recheck();
    const { testMode } = services.settings();
    // What has been staged may be finished, and a Process that is submitted is held here.
    const starts = ['stage', 'read', 'task', 'job'].includes(request.op);
    if (starts && testMode?.inbound && !letsRun(testMode, { partner: [name], submitter: [name, `${name}@${name}`] })) {
      throw new Fault('unavailable', 'The receiving node is in test mode');
    }
    switch (request.op) {
      case 'probe':
        return undefined;
      case 'stat':
        return statPath(services, request, call);
      case 'list':
        return list(request, call);
      case 'read':
        return sendFile(services, request, call, streams);
      case 'stage':
        return services.files.stage(request, call);
      case 'publish':
        return services.files.publish(request, call);
      case 'find':
        return services.files.find(request, call);
      case 'receipts':
        return giveReceipts(services, request, call);
      case 'discard':
        return services.files.discard(request, call);
      case 'remove':
      case 'move':
        return removeOrMove(services, request, call);
      case 'retire':
        return retireFile(services, request, call);
      case 'task':
        return services.commands.task(request, call);
      case 'job':
        return services.commands.job(request, call);
      case 'submit':
        return submitProcess(services, request, call);
    }
  }

  /** Records what went wrong, and gives what the sender may know of it. */
  async function report(error: unknown, request: Request, { sender, startedAt }: IncomingCall) {
    const { op } = request;
    const partner = sender.name;
    const path = 'path' in request ? request.path.replace(/^\/+/, '') : undefined;
    if (isFault(error, 'unreachable')) {
      log.info({ partner, path }, printable(`${partner} broke off ${path ?? op}: ${error.message}`));
      return { kind: 'unavailable', message: error.message };
    }
    if (!isFault(error)) log.error({ partner, err: error }, printable(`Cannot serve ${partner}: ${messageOf(error)}`));
    const fault = isFault(error) ? error : new Fault('unavailable', 'The receiving node failed; see its log');
    const lookedOnly =
      op === 'stat' || op === 'list' || op === 'discard' || op === 'receipts' || fault.kind === 'changed';
    if (fault.kind === 'refused' || !lookedOnly) {
      const { process, kind } = operations[op];
      const command = 'command' in request ? request.command.display.slice(0, 1000) : undefined;
      // A full disk is recorded once for a file, however often the sender tries.
      const key = fault.retryable && 'token' in request ? scoped(partner, request.token + fault.message) : undefined;
      await records.failed({ key, partner, process, path, step: { kind, startedAt, command } }, fault);
    }
    const message = fault.message.replaceAll(`${sender.root}/`, '/').replaceAll(`${sender.root}:`, '/:');
    return { kind: fault.kind, message: message.slice(0, 2000) };
  }

  async function answer(request: Request, call: IncomingCall, release: () => void): Promise<void> {
    let reply: [number, unknown];
    try {
      reply = [Frame.result, (await perform(request, call)) ?? null];
    } catch (error) {
      call.onFrame = undefined;
      // Without a word, a staged file that is missing counts as gone.
      const plainlyGone = isFault(error, 'missing') && effectOf(error) === 'none';
      const effect = request.op === 'publish' && !plainlyGone ? effectOf(error) : undefined;
      reply = [Frame.fault, { ...(await report(error, request, call)), effect }];
    }
    release();
    link.sendJson(reply[0], call.id, reply[1]);
  }

  function begin(id: number, payload: Buffer, sender: SenderSettings): void {
    if (calls.has(id)) throw protocolFault('a call number is in use');
    let request: Request;
    try {
      request = decode(requestShape, payload);
    } catch (error) {
      if (!isFault(error, 'invalid')) throw error;
      link.sendJson(Frame.fault, id, { kind: error.kind, message: error.message });
      return;
    }
    const [measure, amount] =
      request.op === 'read' ? (['reads', 1] as const) : (['weight', weightOf(request, payload.length)] as const);
    load[measure] += amount;
    if (load.reads > MOST_READS || load.weight > CONNECTION_BUDGET) throw protocolFault('too many calls at once');

    const { needs } = operations[request.op];
    const recheck = (): SenderSettings => {
      const now = currentSender();
      if (isFault(now)) throw now;
      if (needs.length > 0 && !needs.some((permission) => now.allow.includes(permission))) {
        throw new Fault('refused', `receive.from.${now.name}.allow does not list ${needs.join(' or ')}`);
      }
      if (now.root !== sender.root) throw new Fault('unavailable', "The sender's root was changed meanwhile");
      return now;
    };
    const call: IncomingCall = { link, id, sender, can, startedAt: Date.now(), recheck };
    calls.set(id, call);
    const answered = answer(request, call, () => {
      calls.delete(id);
      load[measure] -= amount;
    }).finally(() => answers.delete(answered));
    answers.add(answered);
  }

  link.onFrame = (type, id, payload) => {
    const sender = currentSender();
    if (isFault(sender)) return;
    // Frames may still come for a call that has been answered.
    if (type === Frame.call) begin(id, payload, sender);
    else if (type === Frame.abort) calls.get(id)?.onStop?.(new Fault('unreachable', 'the sender called it off'), false);
    else if (type !== Frame.ping) calls.get(id)?.onFrame?.(type, payload);
  };

  return new Promise((resolve) => {
    link.onClose = (reason) => {
      const lost = new Fault('unreachable', messageOf(reason));
      for (const call of calls.values()) call.onStop?.(lost, true);
      void Promise.allSettled(answers).then(() => resolve());
    };
  });
}
