import { rmSync } from 'node:fs';

const TRIES = 200;
const PAUSE_MS = 25;

/**
 * Removes a folder in which a server that has just been cut off may still finish a write. Node's own `maxRetries`
 * is no help: it does not list the folder again.
 */
export function removeFolder(folder) {
  for (let tries = 1; ; tries++) {
    try {
      return rmSync(folder, { recursive: true, force: true });
    } catch (error) {
      if (error.code !== 'ENOTEMPTY' || tries === TRIES) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
    }
  }
}
