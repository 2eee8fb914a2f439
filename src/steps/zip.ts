import { PassThrough, type Readable } from 'node:stream';
import { ZipFile } from 'yazl';
import { keepChunk } from '../base/chunk-pool.ts';
import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { type Chunks, pumped } from './streams.ts';

/** An archive with one member. */
export async function* zip(chunks: Chunks, name: string, mtime: Date): Chunks {
  if (/\\|^[a-z]:/i.test(name)) {
    throw new Fault('invalid', `In a zip archive, the name ${printable(name)} would be taken for a Windows path`);
  }
  const archive = new ZipFile();
  const output = archive.outputStream as Readable;
  archive.on('error', (error: Error) => output.destroy(error));
  const input = new PassThrough();
  archive.addReadStream(input, name, { mtime, mode: 0o100644 });
  archive.end();
  // The streams within yazl hold chunks after a write has ended, so these must not go back to the pool.
  yield* pumped(kept(chunks), input, output);
}

async function* kept(chunks: Chunks): Chunks {
  for await (const chunk of chunks) {
    keepChunk(chunk);
    yield chunk;
  }
}
