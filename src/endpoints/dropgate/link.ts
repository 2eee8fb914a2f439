import type { Socket } from 'node:net';
import { borrowChunk } from '../../base/chunk-pool.ts';
import { Fault, messageOf } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import { noteSpentBuffer } from '../../base/spent-buffers.ts';
import { Frame, HEADER_BYTES, MOST_FRAME_BYTES, protocolFault } from './messages.ts';

const NOTHING = Buffer.alloc(0);
/** Frames gather until the turn of the event loop ends, or until they are worth a write of their own. */
const FLUSH_BYTES = 1 << 16;
const CROWDED_BYTES = 1 << 20;
/** Answers that the other side does not read: past this, nothing more is taken from it. */
const STUFFED_BYTES = 1 << 24;
const LONGEST_PING_MS = 20_000;
const FAREWELL_MS = 2000;

/** Frames over one socket, with keep-alives and a limit on silence. */
export class Link {
  /** Whatever it throws ends the link. */
  onFrame: (type: number, id: number, payload: Buffer) => void = () => {};
  onClose: (reason: unknown) => void = () => {};
  /** Lower until the other side has proved itself. */
  mostFrameBytes = MOST_FRAME_BYTES;
  /** For the side that answers. If both sides paused, each would wait for the other. */
  pausesWhenStuffed = false;
  closed: { reason: unknown } | undefined;

  private readonly socket: Socket;
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private headerFilled = 0;
  private payload: Buffer | undefined;
  private payloadFilled = 0;
  private outgoing: Buffer[] = [];
  private outgoingBytes = 0;
  private whenSent: (() => void)[] = [];
  private flushPlanned = false;
  private waitingForRoom: (() => void)[] = [];
  private quietTicks = 0;
  private ticker: NodeJS.Timeout | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => {
      this.quietTicks = 0;
      try {
        this.parse(chunk);
      } catch (error) {
        this.destroy(error);
      }
    });
    socket.on('error', (error) => this.destroy(new Fault('unreachable', messageOf(error), { cause: error })));
    socket.on('close', () => this.destroy(new Fault('unreachable', 'the connection was closed')));
  }

  /** Pings often enough for the other side's limit, and ends the link after `ownMs` of silence. 0 is no limit. */
  keepAlive(ownMs: number, theirsMs = 0): void {
    const tickMs = Math.max(20, Math.min(LONGEST_PING_MS, (ownMs || Infinity) / 4, (theirsMs || Infinity) / 4));
    clearInterval(this.ticker);
    // Ticks are counted, not the clock, so that a pause of this program is not blamed on the other side.
    this.ticker = setInterval(() => {
      if (ownMs > 0 && this.quietTicks++ * tickMs >= ownMs) {
        this.destroy(new Fault('unreachable', `nothing was heard for ${formatDuration(ownMs)}`));
      } else if (!this.crowded) this.send(Frame.ping, 0);
    }, tickMs).unref();
  }

  /** An idle link must not keep a command from exiting. */
  holdProgram(hold: boolean): void {
    if (hold) this.socket.ref();
    else this.socket.unref();
  }

  sendJson(type: number, id: number, value: unknown): void {
    this.send(type, id, Buffer.from(JSON.stringify(value)));
  }

  /** `onSent` is called once the socket has no more use for this and all earlier payloads, if that ever comes. */
  send(type: number, id: number, payload: Buffer = NOTHING, onSent?: () => void): void {
    if (this.closed) return;
    if (onSent) this.whenSent.push(onSent);
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    header[0] = type;
    header.writeUInt32BE(id, 1);
    header.writeUInt32BE(payload.length, 5);
    this.outgoing.push(header, payload);
    this.outgoingBytes += HEADER_BYTES + payload.length;
    if (this.outgoingBytes >= FLUSH_BYTES) this.flush();
    else if (!this.flushPlanned) {
      this.flushPlanned = true;
      setImmediate(() => {
        this.flushPlanned = false;
        this.flush();
      });
    }
  }

  get crowded(): boolean {
    return !this.closed && this.socket.writableLength > CROWDED_BYTES;
  }

  /** Resolves when the socket can take more, or is closed. */
  async room(): Promise<void> {
    while (this.crowded) await new Promise<void>((resolve) => this.waitingForRoom.push(resolve));
  }

  /** Sends what is waiting, and then hangs up. */
  close(reason: unknown = new Fault('unreachable', 'the connection was closed')): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.flush();
    this.markClosed(reason);
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.socket.destroy(), FAREWELL_MS);
      this.socket.once('close', () => {
        clearTimeout(timer);
        resolve();
      });
      this.socket.resume().end();
    });
  }

  destroy(reason: unknown): void {
    this.socket.destroy();
    this.markClosed(reason);
  }

  private markClosed(reason: unknown): void {
    if (this.closed) return;
    this.closed = { reason };
    clearInterval(this.ticker);
    this.outgoing = [];
    this.written();
    this.onClose(reason);
  }

  private flush(): void {
    if (this.outgoing.length === 0) return;
    const parts = this.outgoing;
    const last = parts.at(-1) as Buffer;
    const alone = last.length >= FLUSH_BYTES / 2 ? parts.pop() : undefined;
    this.outgoing = [];
    this.outgoingBytes = 0;
    const whenSent = this.whenSent.splice(0);
    const sent = (error?: Error | null): void => {
      for (const onSent of error ? [] : whenSent) onSent();
      this.written();
    };
    this.socket.cork();
    this.socket.write(Buffer.concat(parts), alone ? undefined : sent);
    if (alone) this.socket.write(alone, sent);
    this.socket.uncork();
    if (this.pausesWhenStuffed && this.socket.writableLength > STUFFED_BYTES) this.socket.pause();
  }

  private readonly written = (): void => {
    if (this.crowded) return;
    if (this.socket.isPaused()) this.socket.resume();
    for (const resolve of this.waitingForRoom.splice(0)) resolve();
  };

  private parse(chunk: Buffer): void {
    let at = 0;
    while (at < chunk.length && !this.closed) {
      if (!this.payload) {
        while (this.headerFilled < HEADER_BYTES && at < chunk.length) {
          this.header[this.headerFilled++] = chunk[at++] as number;
        }
        if (this.headerFilled < HEADER_BYTES) return;
        const length = this.header.readUInt32BE(5);
        if (length > this.mostFrameBytes) throw protocolFault(`a frame of ${length} bytes`);
        if (chunk.length - at >= length) {
          // A tiny frame is copied, or it would keep the whole chunk in memory.
          const payload = chunk.subarray(at, at + length);
          this.deliver(length < 1024 ? Buffer.from(payload) : payload);
          at += length;
          continue;
        }
        this.payload = this.header[0] === Frame.data ? borrowChunk(length) : Buffer.allocUnsafe(length);
        this.payloadFilled = 0;
      }
      const copied = chunk.copy(this.payload, this.payloadFilled, at);
      at += copied;
      this.payloadFilled += copied;
      if (this.payloadFilled === this.payload.length) this.deliver(this.payload);
    }
  }

  private deliver(payload: Buffer): void {
    this.payload = undefined;
    this.headerFilled = 0;
    // For the socket's buffers, which it came in.
    noteSpentBuffer(payload.length);
    this.onFrame(this.header.readUInt8(0), this.header.readUInt32BE(1), payload);
  }
}
