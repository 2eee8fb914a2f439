import { Fault, messageOf } from '../../base/fault.ts';
import { PublishFault } from '../endpoint.ts';
import { Budget } from './budget.ts';
import type { Link } from './link.ts';
import {
  type Ability,
  CONNECTION_BUDGET,
  decode,
  Frame,
  faultShape,
  MOST_FRAME_BYTES,
  MOST_READS,
  protocolFault,
  type Request,
  weightOf,
} from './messages.ts';
import { whenAborted } from './when-aborted.ts';

const IDLE_MS = 60_000;
const LAST_ID = 2 ** 32 - 1;

export interface Call {
  readonly link: Link;
  readonly id: number;
  /** The result's payload. */
  readonly answer: Promise<Buffer>;
  /** For the frames before the answer. Set it before waiting for anything. */
  onFrame?: (type: number, payload: Buffer) => void;
}

interface OpenCall {
  call: Call;
  resolve(payload: Buffer): void;
  reject(reason: unknown): void;
  release(): void;
}

/** The calling side of one link: many calls at once, within what the receiver has agreed to hold. */
export class Connection {
  readonly can: Ability[];
  private readonly link: Link;
  private readonly partner: string;
  private readonly calls = new Map<number, OpenCall>();
  private readonly budget = new Budget(CONNECTION_BUDGET);
  private readonly reads = new Budget(MOST_READS);
  private readonly idle: NodeJS.Timeout;
  private lastId = 0;

  constructor(link: Link, can: Ability[], partner: string, onClose: () => void) {
    this.can = can;
    this.link = link;
    this.partner = partner;
    this.idle = setTimeout(() => this.calls.size === 0 && this.close(), IDLE_MS).unref();
    link.holdProgram(false);
    link.onFrame = (type, id, payload) => this.receive(type, id, payload);
    link.onClose = () => {
      onClose();
      clearTimeout(this.idle);
      const lost = this.lost();
      for (const id of this.calls.keys()) this.finish(id).reject(lost);
    };
    if (link.closed) link.onClose(link.closed.reason);
  }

  /** `use` gets the call in the turn in which it is sent, before any answer can come. */
  async start<Result>(
    request: Request,
    signal: AbortSignal | undefined,
    use: (call: Call) => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    const payload = Buffer.from(JSON.stringify(request));
    if (payload.length > MOST_FRAME_BYTES) throw new Fault('invalid', `The request to ${this.partner} is over 1 MiB`);
    const [budget, weight] = request.op === 'read' ? [this.reads, 1] : [this.budget, weightOf(request, payload.length)];
    const turn = budget.take(weight, signal);
    if (turn) await turn;
    if (this.link.closed || signal?.aborted) {
      budget.give(weight);
      throw signal?.aborted ? signal.reason : this.lost();
    }
    do this.lastId = (this.lastId % LAST_ID) + 1;
    while (this.calls.has(this.lastId));
    const id = this.lastId;
    let settle!: Pick<OpenCall, 'resolve' | 'reject'>;
    const answer = new Promise<Buffer>((resolve, reject) => {
      settle = { resolve, reject };
    });
    const call: Call = { link: this.link, id, answer };
    if (this.calls.size === 0) this.link.holdProgram(true);
    this.calls.set(id, { call, resolve: settle.resolve, reject: settle.reject, release: () => budget.give(weight) });
    this.link.send(Frame.call, id, payload);
    return use(call);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  private receive(type: number, id: number, payload: Buffer): void {
    if (type === Frame.ping) return;
    if (id === 0 && type === Frame.fault) throw this.faultIn(payload);
    const open = this.calls.get(id);
    if (!open) throw protocolFault('an answer to no call');
    if (type === Frame.result) this.finish(id).resolve(payload);
    else if (type === Frame.fault) {
      const fault = this.faultIn(payload);
      this.finish(id).reject(fault);
    } else open.call.onFrame?.(type, payload);
  }

  private finish(id: number): OpenCall {
    const open = this.calls.get(id) as OpenCall;
    this.calls.delete(id);
    open.release();
    if (this.calls.size === 0 && !this.link.closed) {
      this.link.holdProgram(false);
      this.idle.refresh();
    }
    return open;
  }

  private faultIn(payload: Buffer): Fault {
    const { kind, message, effect } = decode(faultShape, payload);
    const fault = new Fault(
      kind,
      `${this.partner} ${kind === 'refused' ? 'refused' : 'says'}: ${message.slice(0, 2000)}`,
    );
    return effect ? new PublishFault(effect, fault) : fault;
  }

  private lost(): Fault {
    const cause = this.link.closed?.reason;
    // A call that was under way may have been carried out.
    if (cause instanceof Fault && cause.kind === 'refused') return new PublishFault('unknown', cause);
    return new Fault('unreachable', `Lost the connection to ${this.partner}: ${messageOf(cause)}`, { cause });
  }
}

/**
 * The call's answer. An abort is passed on, and the receiver gets `graceMs` to confirm that it has stopped;
 * then the signal's reason is thrown, so that a dead link cannot hold up a cancel.
 */
export function answerUnlessAborted(call: Call, signal: AbortSignal, graceMs: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const forget = whenAborted(signal, () => {
      call.link.send(Frame.abort, call.id);
      timer = setTimeout(() => reject(signal.reason), graceMs);
    });
    const settle = (outcome: () => void): void => {
      forget();
      clearTimeout(timer);
      if (signal.aborted) reject(signal.reason);
      else outcome();
    };
    call.answer.then(
      (payload) => settle(() => resolve(payload)),
      (reason) => settle(() => reject(reason)),
    );
  });
}
