import { randomFillSync } from 'node:crypto';
import type { SFTPWrapper } from 'ssh2';

// ssh2 copies every byte of an upload into two new buffers, and collecting those costs more than the encryption.
// Here a write request is laid out as finished SSH packets in a buffer that is used again, and ssh2 only seals them.
// That needs its insides, so wherever they are not as expected, its own `write` is used.

interface Insides {
  outgoing: { id: number; window: number; packetSize: number; state: string };
  _buffer: unknown[];
  _writeReqid: number;
  _requests: Record<number, { cb(error?: Error): void }>;
  _protocol: {
    _kexinit: unknown;
    _cipher: { encrypt(packet: Buffer): void };
    _packetRW: { write: object };
  };
}

export interface WriteRequest {
  handle: Buffer;
  position: number;
  data: Buffer;
}

const SSH_MSG_CHANNEL_DATA = 94;
const SSH_FXP_WRITE = 6;
const BLOCK = 16;
/** Packet length, padding length, message number, channel and data length (RFC 4253, 6; RFC 4254, 5.2). */
const PACKET_HEAD = 14;
const SMALLEST_PACKET = 16 * 1024;
const LARGEST_REQUEST = 256 * 1024;
const SLAB = LARGEST_REQUEST + 2048;
const MOST_SPARE_SLABS = 40;

/** How much room each of ssh2's AES-GCM classes wants behind a packet for its tag. */
const tagRoom: Record<string, number> = { AESGCMCipherBinding: 16, AESGCMCipherNative: 0 };
const spareSlabs: Buffer[] = [];

const requestLength = ({ handle, data }: WriteRequest): number => 25 + handle.length + data.length;

/** 'later': once the server has made room for it. */
export function directness(channel: SFTPWrapper, request: WriteRequest): 'now' | 'later' | 'never' {
  const { outgoing, _buffer, _requests, _writeReqid, _protocol } = channel as unknown as Partial<Insides>;
  const length = requestLength(request);
  const known = outgoing?.state === 'open' && Array.isArray(_buffer) && _requests && typeof _writeReqid === 'number';
  if (!known || !(outgoing.packetSize >= SMALLEST_PACKET) || length < SMALLEST_PACKET || length > LARGEST_REQUEST)
    return 'never';
  const compresses = _protocol?._packetRW?.write?.constructor.name !== 'PacketWriter';
  if (compresses || _protocol._kexinit !== undefined || !(_protocol._cipher?.constructor.name in tagRoom))
    return 'never';
  return _buffer.length === 0 && outgoing.window > length ? 'now' : 'later';
}

export function sendWrite(channel: SFTPWrapper, request: WriteRequest, reply: (error?: Error | null) => void): void {
  const { handle, position, data } = request;
  if (directness(channel, request) !== 'now') {
    channel.write(handle, data, 0, data.length, position, reply);
    return;
  }
  const insides = channel as unknown as Insides;
  const slab = spareSlabs.pop() ?? Buffer.allocUnsafeSlow(SLAB);
  insides._writeReqid = (insides._writeReqid + 1) & 0xffffffff;
  insides._requests[insides._writeReqid] = {
    cb(error) {
      // The server has had all of it, so the socket no longer needs the slab.
      if (!error && spareSlabs.length < MOST_SPARE_SLABS) spareSlabs.push(slab);
      reply(error);
    },
  };
  insides.outgoing.window -= requestLength(request);
  sendPackets(insides, slab, requestHead(insides._writeReqid, request), data);
}

function requestHead(id: number, request: WriteRequest): Buffer {
  const { handle, position, data } = request;
  const head = Buffer.allocUnsafe(25 + handle.length);
  let at = head.writeUInt32BE(requestLength(request) - 4, 0);
  at = head.writeUInt8(SSH_FXP_WRITE, at);
  at = head.writeInt32BE(id, at);
  at = head.writeUInt32BE(handle.length, at);
  at += handle.copy(head, at);
  at = head.writeBigUInt64BE(BigInt(position), at);
  head.writeUInt32BE(data.length, at);
  return head;
}

function sendPackets({ outgoing, _protocol: { _cipher } }: Insides, slab: Buffer, head: Buffer, data: Buffer): void {
  const total = head.length + data.length;
  const random = randomFillSync(Buffer.allocUnsafe(Math.ceil(total / outgoing.packetSize) * 2 * BLOCK));
  for (let sent = 0, start = 0, index = 0; sent < total; index++) {
    const length = Math.min(outgoing.packetSize, total - sent);
    const unpadded = PACKET_HEAD - 4 + length;
    const padding = 4 + ((BLOCK - ((unpadded + 4) % BLOCK)) % BLOCK);
    let at = slab.writeUInt32BE(unpadded + padding, start);
    at = slab.writeUInt8(padding, at);
    at = slab.writeUInt8(SSH_MSG_CHANNEL_DATA, at);
    at = slab.writeUInt32BE(outgoing.id, at);
    at = slab.writeUInt32BE(length, at);
    if (sent === 0) at += head.copy(slab, at);
    at += data.copy(slab, at, Math.max(0, sent - head.length), sent + length - head.length);
    at += random.copy(slab, at, index * 2 * BLOCK, index * 2 * BLOCK + padding);
    at += tagRoom[_cipher.constructor.name] ?? 0;
    _cipher.encrypt(slab.subarray(start, at));
    sent += length;
    start = at;
  }
}
