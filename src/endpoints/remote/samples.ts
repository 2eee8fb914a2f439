import { createHash } from 'node:crypto';
import { type FileServer, unlessRefused } from './file-server.ts';

// Reading an unfinished upload back would cost as much as sending it again. So it is known by samples, which tell
// a file that was emptied, replaced or shifted.

const LENGTH = 4096;
const FIRST_GAP = 64 * 1024;
const MOST_SAMPLES = 128;

export type Sample = [position: number, length: number, hash: string];

const hashOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('base64').slice(0, 11);

/** Takes samples of the bytes that pass, evenly spread however many they come to be. */
export class Sampler {
  #samples: Sample[];
  #position: number;

  constructor(earlier: Sample[], offset: number) {
    this.#samples = within(earlier, offset);
    this.#position = offset;
  }

  async *watch(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      const start = this.#position;
      this.#position += chunk.length;
      let gap = FIRST_GAP;
      while (this.#position > gap * MOST_SAMPLES) gap *= 2;
      this.#samples = this.#samples.filter(([position]) => position % gap === 0);
      for (let position = Math.ceil(start / gap) * gap; position < this.#position; position += gap) {
        const bytes = chunk.subarray(position - start, position - start + LENGTH);
        this.#samples.push([position, bytes.length, hashOf(bytes)]);
      }
      yield chunk;
    }
  }

  before(offset: number): Sample[] {
    return within(this.#samples, offset);
  }
}

export function within(samples: Sample[], size: number): Sample[] {
  return samples.filter(([position, length]) => position + length <= size);
}

/** False also where there are no samples, or the server does not let them be read. */
export async function holdsSamples(server: FileServer, path: string, samples: Sample[]): Promise<boolean> {
  const count = Math.min(samples.length, server.mostPeeks);
  if (count === 0) return false;
  const step = (samples.length - 1) / Math.max(1, count - 1);
  const chosen = Array.from({ length: count }, (_, index) => samples[Math.round(index * step)] as Sample);
  const positions = chosen.map(([position]) => position);
  const found = await server.peek(path, positions, LENGTH).catch(unlessRefused);
  return chosen.every(([, length, hash], index) => found?.[index] && hashOf(found[index].subarray(0, length)) === hash);
}
