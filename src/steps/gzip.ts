import { createGunzip, createGzip } from 'node:zlib';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import type { UnpackLimits } from '../model/steps.ts';
import { refuseExcess } from './limits.ts';
import { type Chunks, pumped } from './streams.ts';

const chunkSize = 256 * 1024;

export async function* gzip(chunks: Chunks): Chunks {
  const deflater = createGzip({ chunkSize });
  yield* pumped(chunks, deflater, deflater);
}

export async function* gunzip(chunks: Chunks, limits: UnpackLimits): Chunks {
  const inflater = createGunzip({ chunkSize });
  const input = chunks[Symbol.asyncIterator]();
  let size = 0;
  let contentEnd = 0;
  let unpacked = 0;
  const noted: AsyncIterableIterator<Buffer> = {
    [Symbol.asyncIterator]: () => noted,
    async next() {
      const next = await input.next();
      if (next.done) return next;
      const last = next.value.findLastIndex((byte) => byte !== 0);
      if (last >= 0) contentEnd = size + last + 1;
      size += next.value.length;
      return next;
    },
  };
  try {
    for await (const chunk of pumped(noted, inflater, inflater)) {
      unpacked += chunk.length;
      refuseExcess(size, unpacked, limits);
      yield chunk;
    }
    // zlib stops without a word at a zero after the last member. Tapes pad with zeros; anything else is lost data.
    for await (const _ of noted);
  } catch (error) {
    if (!errorCode(error)?.startsWith('Z_')) throw error;
    throw new Fault('invalid', causeOf(messageOf(error), size, unpacked + inflater.readableLength));
  } finally {
    await input.return?.();
  }
  if (size === 0) throw new Fault('invalid', causeOf('', 0, 0));
  if (contentEnd > inflater.bytesWritten)
    throw new Fault('invalid', 'The gzip file is damaged: other bytes follow its end');
}

function causeOf(message: string, size: number, unpacked: number): string {
  if (size === 0) return 'It is not a gzip file: it is empty';
  if (message === 'unexpected end of file') return 'The gzip file is damaged: it is cut short';
  if (message === 'incorrect header check' && unpacked === 0)
    return 'It is not a gzip file, or other bytes follow its end';
  return `The gzip file is damaged: ${message}`;
}
