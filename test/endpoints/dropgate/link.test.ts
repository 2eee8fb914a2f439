import { PassThrough } from 'node:stream';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Inflow } from '../../../src/endpoints/dropgate/flow.ts';
import { Link } from '../../../src/endpoints/dropgate/link.ts';
import { decode, entriesShape, Frame, MOST_FRAME_BYTES } from '../../../src/endpoints/dropgate/messages.ts';
import { noise } from '../transfers.ts';

function listening() {
  const socket = Object.assign(new PassThrough(), { setNoDelay() {} });
  const link = new Link(socket);
  const frames = [];
  link.onFrame = (type, id, payload) => frames.push([type, id, payload.toString('hex')]);
  return { link, frames, feed: (bytes) => socket.emit('data', bytes) };
}

function header(type, id, length) {
  const bytes = Buffer.alloc(9, type);
  bytes.writeUInt32BE(id, 1);
  bytes.writeUInt32BE(length, 5);
  return bytes;
}

describe('a link', () => {
  it('gives the same frames wherever the network splits them', () => {
    const frame = fc.tuple(fc.integer({ min: 1, max: 10 }), fc.nat(2 ** 31), fc.constantFrom(0, 1, 9, 1024, 5000));
    const steps = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 9000 })), {
      minLength: 1,
    });
    const holds = (sent, sizes) => {
      const { frames, feed } = listening();
      const wire = Buffer.concat(sent.flatMap(([type, id, length]) => [header(type, id, length), noise(length)]));
      for (let at = 0, turn = 0; at < wire.length; at += sizes[turn++ % sizes.length]) {
        feed(wire.subarray(at, at + sizes[turn % sizes.length]));
      }
      expect(frames).toEqual(sent.map(([type, id, length]) => [type, id, noise(length).toString('hex')]));
    };
    fc.assert(fc.property(fc.array(frame), steps, holds), { seed: 5 });
  });

  it('ends at an oversized frame, before it holds any of it', () => {
    const { link, feed } = listening();
    feed(header(Frame.data, 1, MOST_FRAME_BYTES + 1));
    expect(link.closed.reason.message).toContain('broke the protocol');
  });
});

describe('what the other side sends', () => {
  const inflow = (window) => {
    const flow = new Inflow({ send() {} }, 1);
    flow.open(window, false);
    return flow;
  };

  it('may not pass its credit', () => {
    const flow = inflow(20_000);
    flow.accept(Frame.data, noise(15_000));
    expect(() => flow.accept(Frame.data, noise(15_000))).toThrow('more data than was asked for');
  });

  it('may not inflate to more than it said', async () => {
    const flow = inflow(20_000);
    flow.accept(Frame.deflated, Buffer.concat([Buffer.of(0, 0, 0x27, 0x10), deflateRawSync(Buffer.alloc(1_000_000))]));
    await expect(flow.next()).rejects.toThrow('does not have its stated size');
  });

  it('may not list a name that is a path', () => {
    const version = { size: 0, mtime: '', ctime: '', identity: '' };
    const listed = (name) => decode(entriesShape, Buffer.from(JSON.stringify([{ name, type: 'file', version }])));
    expect(listed('...')).toHaveLength(1);
    for (const name of ['', '..', '../x', '/etc']) expect(() => listed(name)).toThrow('does not accept');
  });
});
