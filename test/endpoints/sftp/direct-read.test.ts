import { expect, it } from 'vitest';
import { speedUpReads } from '../../../src/endpoints/sftp/direct-read.ts';

function packet(type, id, rest) {
  const head = Buffer.alloc(9);
  head.writeUInt32BE(5 + rest.length);
  head.writeUInt8(type, 4);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, rest]);
}

const data = (id, text) => packet(103, id, Buffer.concat([Buffer.of(0, 0, 0, text.length), Buffer.from(text)]));

it('takes the answers to reads and hands all else on, wherever the stream is split', () => {
  const others = [
    packet(101, 7, Buffer.alloc(12)),
    packet(105, 8, Buffer.alloc(0)),
    data(3, 'more than was asked for'),
    data(9, 'nobody asked'),
  ];
  const stream = Buffer.concat([others[0], data(1, 'first'), others[1], others[2], others[3], data(2, '')]);
  for (let step = 1; step <= stream.length; step++) {
    const [handedOn, answers] = [[], []];
    const read = () => ({
      buffer: Buffer.alloc(8),
      cb: (_, buffer, count) => answers.push(buffer.toString('utf8', 0, count)),
    });
    const channel = {
      _pktLenBytes: 0,
      _requests: { 1: read(), 2: read(), 3: read() },
      push: (bytes) => handedOn.push(bytes),
    };
    speedUpReads(channel);
    for (let at = 0; at < stream.length; at += step) channel.push(stream.subarray(at, at + step));
    expect([answers, Buffer.concat(handedOn), Object.keys(channel._requests)]).toEqual([
      ['first', ''],
      Buffer.concat(others),
      ['3'],
    ]);
  }
});
