import { Fault, isFault } from '../../../base/fault.ts';
import { formatBytes } from '../../../base/format.ts';
import { printable } from '../../../base/names.ts';
import { type Finding, PublishFault } from '../../endpoint.ts';
import type { RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { isChecksumName, notVerified } from './inspect.ts';
import { scoped } from './records.ts';
import { type Presented, refuseOver, type StagedFiles } from './staged-files.ts';
import { wasSwept } from './sweep.ts';

/** The store keeps the key of a received file for at least this long. */
const RECORDS_KEPT_MS = 30 * 86_400_000;

export interface Publisher {
  publish(request: RequestFor<'publish'>, call: IncomingCall): Promise<void>;
  find(request: RequestFor<'find'>, call: IncomingCall): Promise<{ finding: Finding }>;
}

const keyOf = ({ staged, ticket }: Presented): string => `${staged.token}:${ticket.stagedAt}`;

/** Set where the sender may not send the same bytes twice. */
function bytesKeyOf({ ticket, below }: Presented, { sender }: IncomingCall): string | undefined {
  return sender.verify?.unique && !isChecksumName(sender, below)
    ? `bytes:${scoped(sender.name, ticket.sha256)}`
    : undefined;
}

/** Each attempt is recorded before it is made, and its outcome before the answer. So the records give proof. */
export function publishFiles({ local, records, store, log }: Receiver, files: StagedFiles): Publisher {
  async function recordReceived(file: Presented, call: IncomingCall, proof: 'confirmed' | 'assumed'): Promise<void> {
    const { sha256, size, startedAt, resumedAt } = file.ticket;
    const { path, token } = file.staged;
    const partner = call.sender.name;
    const message = proof === 'assumed' ? 'Assumed: this node was interrupted as it gave the file its name' : undefined;
    const step = { startedAt, target: path, bytesRead: size, bytesWritten: size, sha256, resumedAt, message };
    files.forget(token);
    await records.received(
      keyOf(file),
      proof,
      {
        partner,
        process: 'receive',
        path: file.below,
        step: { kind: 'copy', ...step },
      },
      bytesKeyOf(file, call),
    );
    log.info({ partner, path, size, sha256 }, printable(`Received ${path} (${formatBytes(size)}) from ${partner}`));
  }

  async function isUnchanged({ staged, ticket }: Presented): Promise<boolean> {
    // An append that was interrupted has left a note behind the staged bytes.
    const length = staged.ifExists === 'append' ? ticket.size : Number.POSITIVE_INFINITY;
    return (await files.hashOnDisk(staged.path, staged.token, length)).digest('hex') === ticket.sha256;
  }

  async function look(file: Presented, call: IncomingCall): Promise<Finding> {
    const { staged, ticket } = file;
    const recorded = await records.receptionOf(keyOf(file));
    if (recorded === 'confirmed') return 'published';
    if (recorded === 'assumed') return 'gone';
    const attempted = recorded === 'attempted' || ticket.run === undefined;
    const partlyAppended = attempted && staged.ifExists === 'append';
    if (await wasSwept(store, staged.token, ticket.stagedAt)) return partlyAppended ? 'elsewhere' : 'void';

    const found = await local.find(staged);
    if (found === 'waiting' || found === 'void') {
      if (found === 'waiting' && (await isUnchanged(file))) return 'waiting';
      if (partlyAppended) return 'elsewhere';
      await local.discard(staged.path, staged.token);
      return 'void';
    }
    if (found === 'published' || (found === 'gone' && attempted)) {
      await recordReceived(file, call, found === 'gone' ? 'assumed' : 'confirmed');
      return found;
    }
    if (found !== 'gone') return found;
    // After a restart the store may be one from a backup, whose silence proves nothing.
    return ticket.run === files.run && Date.now() - ticket.stagedAt < RECORDS_KEPT_MS ? 'void' : 'elsewhere';
  }

  async function publish(request: RequestFor<'publish'>, call: IncomingCall, token: string): Promise<void> {
    const file = await files.present(request, call, token);
    if (!file) {
      throw new Fault('refused', `${request.path} was not staged here by this sender, or its root has changed since`);
    }
    const { staged, ticket, untouched } = file;
    if (!untouched || request.again) {
      const finding = await look(file, call);
      // A sender that cannot ask `find` has no word for "assumed".
      if (finding === 'published' || (finding === 'gone' && request.again && !call.can.includes('find'))) return;
      const lost = `The staged copy of ${request.path} was changed, or removed as lost or abandoned, before it was published`;
      if (finding === 'void') throw new PublishFault('void', new Fault('missing', `${lost}. Send it again.`));
      if (finding !== 'waiting') throw new Fault('missing', `The staged copy of ${request.path} is gone`);
    }
    if (request.ifExists === 'append' && !request.again) {
      // Checked again, because appends that are staged together could pass the limit between them.
      refuseOver((await files.sizeToAppendTo(staged.path, request.path)) + ticket.size, request.path, call);
    }

    const bytesKey = bytesKeyOf(file, call);
    if (bytesKey === undefined) return giveName(file, call, request.again);
    return files.inTurn(bytesKey, async () => {
      const time = await records.receivedAt(bytesKey);
      if (time === undefined) return giveName(file, call, request.again);
      await local.discard(staged.path, staged.token);
      throw notVerified(call.sender, file.below, `The same bytes were received at ${new Date(time).toISOString()}`);
    });
  }

  async function giveName(file: Presented, call: IncomingCall, again: boolean): Promise<void> {
    const { staged } = file;
    await records.attempting(keyOf(file));
    files.forget(staged.token);
    try {
      await local.publish(staged, again);
    } catch (error) {
      // A failed append may have added a part.
      if (!isFault(error) || effectOf(error) === 'unknown' || staged.ifExists === 'append') throw error;
      await records.withdraw(keyOf(file));
      throw error;
    }
    await recordReceived(file, call, 'confirmed').catch((error: unknown) => {
      throw isFault(error) ? new PublishFault('unknown', error) : error;
    });
  }

  return {
    publish(request, call) {
      const token = scoped(call.sender.name, request.token);
      return files.inTurn(token, () => publish(request, call, token));
    },
    find(request, call) {
      const token = scoped(call.sender.name, request.token);
      return files.inTurn(token, async () => {
        const file = await files.present(request, call, token);
        return { finding: file ? await look(file, call) : 'elsewhere' };
      });
    },
  };
}

/** What a failed publishing call has done. */
export function effectOf(error: unknown): PublishFault['effect'] {
  if (error instanceof PublishFault) return error.effect;
  return isFault(error) && error.kind !== 'unreachable' ? 'none' : 'unknown';
}
