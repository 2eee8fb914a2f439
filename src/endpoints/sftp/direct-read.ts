import type { SFTPWrapper } from 'ssh2';

// Two things hold ssh2's downloads back. It lets a server send only 2 MB ahead, and it gathers each answer in a new
// buffer before it copies it to its place. Mending them needs its insides; where they are not as expected, it is
// left as it is.

const WINDOW = 256 * 1024 * 1024;
const SSH_FXP_DATA = 103;
/** Length, type, request and the length of the data. */
const DATA_HEAD = 13;

interface Read {
  buffer?: Buffer;
  cb(error: undefined, buffer: Buffer, count: number): void;
}

interface Insides {
  incoming: { window: number };
  outgoing: { id: number; state: string };
  push(data: Buffer | null): unknown;
  _pktLenBytes: number;
  _requests: Record<number, Read | undefined>;
  _protocol: { channelWindowAdjust(channel: number, bytes: number): void };
}

const tapped = new WeakSet<SFTPWrapper>();

/** Call it before each read. */
export function speedUpReads(channel: SFTPWrapper): void {
  const insides = channel as unknown as Partial<Insides>;
  const { incoming, outgoing, _protocol } = insides;
  // It can take over only between two packets.
  if (!tapped.has(channel) && insides._pktLenBytes === 0 && insides.push && insides._requests) {
    tapped.add(channel);
    tap(insides as Insides);
  }
  // SFTP sends only what was asked for, so the window can be wide open.
  if (!incoming || !(incoming.window < WINDOW / 2) || outgoing?.state !== 'open' || !_protocol?.channelWindowAdjust)
    return;
  _protocol.channelWindowAdjust(outgoing.id, WINDOW - incoming.window);
  incoming.window = WINDOW;
}

export const isTapped = (channel: SFTPWrapper): boolean => tapped.has(channel);

/** Copies the answers to reads straight into their buffers, and hands every other packet on. */
function tap(channel: Insides): void {
  const handOn = channel.push.bind(channel);
  const head = Buffer.alloc(DATA_HEAD);
  let headLength = 0;
  /** The rest of the packet whose head has come. */
  let body: { left: number; read?: Required<Read>; id?: number; filled: number } | undefined;

  function begin(): void {
    const left = head.readUInt32BE(0) + 4 - headLength;
    const id = head.readUInt32BE(5);
    const read = headLength === DATA_HEAD && head[4] === SSH_FXP_DATA ? channel._requests[id] : undefined;
    const fits = read?.buffer !== undefined && head.readUInt32BE(9) === left && left <= read.buffer.length;
    body = fits ? { left, read: read as Required<Read>, id, filled: 0 } : { left, filled: 0 };
    if (!fits) handOn(Buffer.from(head.subarray(0, headLength)));
    headLength = 0;
  }

  channel.push = (data) => {
    if (data === null) return handOn(null);
    for (let at = 0; at < data.length; ) {
      while (!body && at < data.length) {
        head[headLength++] = data[at++] as number;
        if (headLength >= 4 && headLength === Math.min(DATA_HEAD, head.readUInt32BE(0) + 4)) begin();
      }
      if (!body) break;
      const piece = data.subarray(at, at + body.left);
      at += piece.length;
      body.left -= piece.length;
      if (body.read) body.filled += piece.copy(body.read.buffer, body.filled);
      else handOn(piece);
      if (body.left > 0) continue;
      const { read, id, filled } = body;
      body = undefined;
      if (!read) continue;
      delete channel._requests[id as number];
      read.cb(undefined, read.buffer, filled);
    }
    return undefined;
  };
}
