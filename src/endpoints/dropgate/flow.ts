import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import { giveBackChunk } from '../../base/chunk-pool.ts';
import type { Link } from './link.ts';
import { decode, type End, endShape, Frame, MOST_DATA_BYTES, protocolFault } from './messages.ts';

// One file's bytes on a link. Credit counts the plain bytes, so it bounds memory after inflation too.

/** Each frame costs this much more, which bounds the number of tiny ones. */
const FRAME_COST = 256;
/** zlib is slowest on what it cannot shrink. After a piece this large that it could not, so many go as they are. */
const TELLING_BYTES = 1 << 16;
const PLAIN_PIECES = 15;
const deflate = promisify(deflateRaw);
const inflate = promisify(inflateRaw);

/** A window of this size carries over 200 MB a second at 50 ms of round trip. */
const WIDEST_WINDOW = 1 << 24;
/** What all files together may have under way beyond their first windows. It is in memory only while a disk stalls. */
let spareWindow = 1 << 24;

function withNumber(value: number, rest?: Buffer): Buffer {
  const payload = Buffer.allocUnsafe(4 + (rest?.length ?? 0));
  payload.writeUInt32BE(value);
  rest?.copy(payload, 4);
  return payload;
}

function leadingNumber(payload: Buffer): number {
  if (payload.length < 4) throw protocolFault('a frame is too short');
  return payload.readUInt32BE();
}

/** A bandwidth limit. It counts the bytes on the wire, so it comes after compression. */
export interface Pace {
  /** What may go at once without showing as a burst. */
  burst: number;
  pay(payload: Buffer): Promise<void>;
}

class Flow {
  pace: Pace | undefined;
  protected readonly link: Link;
  protected readonly id: number;
  failure: { reason: unknown } | undefined;
  onFailure: ((reason: unknown) => void) | undefined;
  private waiter: (() => void) | undefined;

  constructor(link: Link, id: number) {
    this.link = link;
    this.id = id;
  }

  fail(reason: unknown): void {
    this.failure ??= { reason };
    this.onFailure?.(reason);
    this.wake();
  }

  check(): void {
    if (this.failure) throw this.failure.reason;
  }

  protected wake(): void {
    this.waiter?.();
    this.waiter = undefined;
  }

  protected change(): Promise<void> {
    return new Promise((resolve) => {
      this.waiter = resolve;
    });
  }
}

export class Outflow extends Flow {
  private credit = 0;
  private plainPieces = 0;
  /** A zlib level. */
  compress: number | undefined;

  grant(credit: number | Buffer): void {
    this.credit += typeof credit === 'number' ? credit : leadingNumber(credit);
    this.wake();
  }

  async wanted(): Promise<void> {
    while (this.credit <= FRAME_COST && !this.failure) await this.change();
    this.check();
  }

  /** The caller must not look at `chunk` again. */
  async write(chunk: Buffer): Promise<void> {
    for (let at = 0; at < chunk.length; ) {
      if (this.credit <= FRAME_COST) await this.wanted();
      const piece = chunk.subarray(
        at,
        at + Math.min(MOST_DATA_BYTES, this.pace?.burst ?? Infinity, this.credit - FRAME_COST),
      );
      at += piece.length;
      this.credit -= piece.length + FRAME_COST;
      const smaller = this.compress && this.plainPieces-- <= 0 ? await this.pack(piece, this.compress) : undefined;
      if (this.pace) await this.pace.pay(smaller ?? piece);
      if (this.link.crowded) await this.link.room();
      this.check();
      const onSent = at === chunk.length ? (): void => giveBackChunk(chunk) : undefined;
      this.link.send(smaller ? Frame.deflated : Frame.data, this.id, smaller ?? piece, onSent);
    }
  }

  private async pack(piece: Buffer, level: number): Promise<Buffer | undefined> {
    const packed = await deflate(piece, { level });
    if (packed.length + 4 < piece.length) return withNumber(piece.length, packed);
    if (piece.length >= TELLING_BYTES) this.plainPieces = PLAIN_PIECES;
    return undefined;
  }
}

export class Inflow extends Flow {
  /** Set once the sender has closed the file. */
  end: End | undefined;
  private readonly waiting: { payload: Buffer; size: number; deflated: boolean }[] = [];
  private window = 0;
  private held = 0;
  private owed = 0;
  private borrowed = 0;
  private starved = false;

  /** `tell` is false where the sender knows the window by itself. */
  open(window: number, tell: boolean): void {
    this.window = window;
    if (tell) this.link.send(Frame.credit, this.id, withNumber(window));
  }

  accept(type: number, payload: Buffer): void {
    if (this.failure) return;
    if (this.end) throw protocolFault('data after the end of a file');
    if (type === Frame.end) this.end = decode(endShape, payload);
    else {
      const deflated = type === Frame.deflated;
      const size = deflated ? leadingNumber(payload) : payload.length;
      this.held += size + FRAME_COST;
      if (this.held > this.window || size > MOST_DATA_BYTES || payload.length > size) {
        throw protocolFault('more data than was asked for');
      }
      this.waiting.push({ payload, size, deflated });
    }
    this.wake();
  }

  /** What has arrived is handed on before a failure is, so that a resume need not send it again. */
  async next(): Promise<Buffer | undefined> {
    while (this.waiting.length === 0 && !this.end && !this.failure) {
      this.starved = true;
      await this.change();
    }
    const frame = this.waiting.shift();
    if (!frame) {
      if (!this.end) this.check();
      return undefined;
    }
    if (this.pace) await this.pace.pay(frame.payload);
    this.giveCredit(frame.size + FRAME_COST);
    if (!frame.deflated) return frame.payload;
    const plain = await inflate(frame.payload.subarray(4), { maxOutputLength: frame.size }).catch(() => undefined);
    if (plain?.length !== frame.size) throw protocolFault('compressed data does not have its stated size');
    return plain;
  }

  /** For when nothing more is read. */
  close(): void {
    spareWindow += this.borrowed;
    this.borrowed = 0;
  }

  /** In eighths of the window: each credit costs a packet, and wakes the other side. */
  private giveCredit(bytes: number): void {
    this.owed += bytes;
    if (this.owed < this.window / 8 || this.end || this.failure) return;
    // A reader that had to wait is faster than the window allows. Every release takes whatever credit it is given.
    const wanted = this.starved && !this.pace ? Math.min(3 * this.owed, WIDEST_WINDOW - this.window) : 0;
    const more = Math.min(wanted, spareWindow);
    spareWindow -= more;
    this.borrowed += more;
    this.window += more;
    this.link.send(Frame.credit, this.id, withNumber(this.owed + more));
    this.held -= this.owed;
    this.owed = 0;
    this.starved = false;
  }
}
