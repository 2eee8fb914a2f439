import { createReadStream, statSync } from 'node:fs';
import { decodeAnyBytes, encodingOf, withFewAccents } from '../agent/logs/lines.ts';
import { clip } from '../base/clip.ts';
import { Fault, systemFault } from '../base/fault.ts';

/** A program's output of any length and content, as text of at most `mostBytes`. The file `-` is standard input. */
export async function readEnds(file: string, mostBytes: number): Promise<{ text: string; isCut: boolean }> {
  const kept = 4 * mostBytes;
  let bytes = Buffer.alloc(0);
  let skipped = 0;
  try {
    const isDevice = file !== '-' && statSync(file).isCharacterDevice();
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      bytes = Buffer.concat([bytes, chunk]);
      // An even number, for UTF-16.
      const spare = Math.max(0, bytes.length - 2 * kept) & ~1;
      if (spare > 0) bytes = Buffer.concat([bytes.subarray(0, kept), bytes.subarray(kept + spare)]);
      skipped += spare;
      // A device need never end.
      if (skipped > 0 && isDevice) throw new Fault('invalid', `${file} is too large: it is a device, and not a file.`);
    }
  } catch (error) {
    throw systemFault(error, `read ${file === '-' ? 'standard input' : file}`);
  }
  const encoding = encodingOf(bytes);
  const parts =
    encoding === 'bytes'
      ? // Line by line, since the programs of one job need not agree on an encoding.
        bytes
          .toString('latin1')
          .split('\n')
          .map((line) => Buffer.from(line, 'latin1'))
      : [bytes.subarray(0, bytes.length & ~1)];
  const whole = parts
    .map((part) => withFewAccents(decodeAnyBytes(part, encoding)))
    .join('\n')
    .replace(/\r\n?/g, '\n');
  const text = clip(whole, mostBytes, skipped);
  return { text, isCut: skipped > 0 || text !== whole };
}
