import { createHash, type Hash, randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { Fault } from '../../../base/fault.ts';
import { formatBytes } from '../../../base/format.ts';
import { linuxCalls } from '../../../base/linux.ts';
import { systemPath } from '../../../base/names.ts';
import type { Json, Staged } from '../../endpoint.ts';
import type { RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { useFor } from './confine.ts';
import type { Seal } from './seal.ts';
import { partialFile } from './sweep.ts';
import { createTurns } from './turns.ts';

/** Past this many, a staged file is hashed again before it is published. */
const MOST_REMEMBERED = 10_000;

/** What this node knows of a staged file. The sender keeps it, sealed, as its `detail`. */
export interface Ticket {
  sha256: string;
  size: number;
  startedAt: number;
  stagedAt: number;
  resumedAt?: number;
  /** The listener's run that staged it. Release 1 left it out, and did not record its attempts to publish. */
  run?: string;
  detail?: Json;
}

export interface Presented {
  staged: Staged;
  ticket: Ticket;
  /** Below the sender's root. */
  below: string;
  /** Staged in this run and not touched since. */
  untouched: boolean;
}

/** What staging and publishing share. */
export class StagedFiles {
  readonly run = randomUUID();
  readonly inTurn = createTurns();
  readonly #receiver: Receiver;
  readonly #seal: Seal;
  /** What was sealed, by token. */
  readonly #untouched = new Map<string, string>();

  constructor(receiver: Receiver, seal: Seal) {
    this.#receiver = receiver;
    this.#seal = seal;
  }

  issue(staged: Staged, ticket: Ticket): string {
    const text = JSON.stringify({ ...ticket, run: this.run, detail: staged.detail });
    const sealed = sealedText(staged, text);
    if (this.#untouched.size >= MOST_REMEMBERED) this.#untouched.clear();
    this.#untouched.set(staged.token, sealed);
    return `${this.#seal.sign(sealed)} ${text}`;
  }

  /** Undefined if this node did not issue the ticket for this sender and place. */
  async present(
    request: RequestFor<'publish' | 'find'>,
    { sender }: IncomingCall,
    token: string,
  ): Promise<Presented | undefined> {
    const { below, full: path } = await this.#receiver.confine(sender, request.path, useFor(request.ifExists));
    const [, signature = '', text = ''] =
      (typeof request.detail === 'string' && /^(\S+) (.*)$/s.exec(request.detail)) || [];
    const place: Staged = { path, token, ifExists: request.ifExists };
    const sealed = sealedText(place, text);
    const untouched = this.#untouched.get(token) === sealed;
    if (!untouched && !this.#seal.holds(sealed, signature)) return undefined;
    const ticket = JSON.parse(text) as Ticket;
    return { staged: { ...place, detail: ticket.detail }, ticket, below, untouched };
  }

  forget(token: string): void {
    this.#untouched.delete(token);
  }

  /** The first `length` bytes as the disk has them: after a failed sync, the cache holds bytes that it never got. */
  async hashOnDisk(path: string, token: string, length: number, check?: () => void): Promise<Hash> {
    const { local, signal } = this.#receiver;
    const partial = partialFile(path, token);
    const hash = createHash('sha256');
    const source = await local.read(partial, { noFollow: true, sync: true, signal });
    await source.close();
    await dropFromCache(partial, source.version.size);
    const fresh = await local.read(partial, { noFollow: true, signal });
    try {
      let left = length;
      for await (const chunk of fresh.chunks) {
        check?.();
        hash.update(chunk.subarray(0, left));
        left -= chunk.length;
        if (left <= 0) break;
      }
    } finally {
      await fresh.close();
    }
    return hash;
  }

  async sizeToAppendTo(path: string, shown: string): Promise<number> {
    const entry = await this.#receiver.local.stat(path);
    if (entry?.type === 'other') throw new Fault('refused', `${shown} is a link or a special file`);
    return entry?.type === 'file' ? entry.version.size : 0;
  }
}

export function refuseOver(size: number, shown: string, call: IncomingCall): void {
  const { name, maxSize } = call.recheck();
  if (size <= maxSize) return;
  throw new Fault('refused', `${shown} is larger than receive.from.${name}.maxSize, which is ${formatBytes(maxSize)}`);
}

function sealedText({ path, token, ifExists }: Staged, ticket: string): string {
  return `${token} ${ifExists} ${path}\0${ticket}`;
}

async function dropFromCache(path: string, size: number): Promise<void> {
  // The read that follows reports a file that cannot be opened.
  const file = await open(systemPath(path)).catch(() => undefined);
  try {
    // Only whole pages are dropped.
    if (file) await linuxCalls()?.dropFromCache(file.fd, size + 65_536);
  } finally {
    await file?.close();
  }
}
