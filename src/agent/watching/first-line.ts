import { constants, open } from 'node:fs/promises';
import { systemFault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { FIRST_LINE_BYTES, firstLineOf } from '../../steps/records.ts';

/** Throws a Fault. A link or a pipe may have taken the file's place since it was looked at. */
export async function readFirstLine(path: string): Promise<string> {
  try {
    const file = await open(
      systemPath(path),
      constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0),
    );
    const { buffer, bytesRead } = await file
      .read(Buffer.allocUnsafe(FIRST_LINE_BYTES), 0, FIRST_LINE_BYTES, 0)
      .finally(() => file.close());
    return firstLineOf(buffer.subarray(0, bytesRead));
  } catch (error) {
    throw systemFault(error, `read ${path}`);
  }
}
