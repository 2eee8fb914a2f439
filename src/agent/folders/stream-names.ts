import fs from 'node:fs';
import { nameFromLatin1 } from './folder.ts';

/** Of the folder's own entries, which is about 50,000 names on ext4. */
const LARGE_FOLDER_BYTES = 1.5 * 1024 * 1024;
const PART = 2000;

/**
 * Gives a large local folder's names a part at a time, and returns true if that was all of them. Otherwise
 * `readdir` must do it: it tells what is wrong, and also works where entries have no type and Node fails to find one.
 */
export function* streamNames(path: string | Buffer): Generator<string[], boolean> {
  let folder: fs.Dir | undefined;
  try {
    if (fs.statSync(path).size < LARGE_FOLDER_BYTES) return false;
    folder = fs.opendirSync(path, { encoding: 'latin1', bufferSize: PART });
    let names: string[] = [];
    for (let entry = folder.readSync(); entry; entry = folder.readSync()) {
      if (names.push(nameFromLatin1(entry.name)) < PART) continue;
      yield names;
      names = [];
    }
    yield names;
    return true;
  } catch {
    return false;
  } finally {
    folder?.closeSync();
  }
}
