import { chmod, mkdir, open, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { formatBytes } from '../../base/format.ts';
import { system } from '../../base/system.ts';
import type { Settings } from '../../model/settings.ts';
import { bytesInCustody, type CustodyRow, writeCustody } from '../../store/custody.ts';
import type { Store } from '../../store/sql.ts';
import { makeStateFolder } from '../../store/state-folder.ts';

/** The store usually shares the disk, and must never be the one to find it full. */
const SPARE_BYTES = 64 * 1024 * 1024;

export class CustodyFull extends Fault {
  /** Waiting for other files to leave would not make room. */
  readonly neverFits: boolean;

  constructor(message: string, neverFits: boolean) {
    super('unavailable', message);
    this.neverFits = neverFits;
  }
}

/** Writes the row and makes the folder of each file that fits. `counted` is what its row holds already. */
export async function reserveSpace(
  store: Store,
  settings: Settings,
  wanted: { row: CustodyRow; counted: number }[],
): Promise<(CustodyFull | undefined)[]> {
  const { path, maxSize } = settings.custody;
  try {
    makeStateFolder(settings);
    if ((await mkdir(path, { recursive: true, mode: 0o700 })) !== undefined) await syncFolder(dirname(path));
    // A share may refuse it; the folders inside are private all the same.
    await chmod(path, 0o700).catch(() => {});
    system.protect(path);
    const disk = await statfs(path);
    const spare = Math.min(SPARE_BYTES, (disk.blocks * disk.bsize) / 2);
    let free = disk.blocks > 0 ? disk.bavail * disk.bsize - spare : Number.POSITIVE_INFINITY;
    let used = await bytesInCustody(store, wanted[0]?.row.host ?? '');
    const refusals = wanted.map(({ row: { size }, counted }) => {
      const more = size - counted;
      const head = `Custody has no room for ${formatBytes(size)}`;
      if (more > free) return new CustodyFull(`${head}: the disk of ${path} is nearly full`, true);
      if (used + more > maxSize) {
        const cause = `it holds ${formatBytes(used)}, and custody.maxSize is ${formatBytes(maxSize)}`;
        return new CustodyFull(`${head}: ${cause}`, size > maxSize);
      }
      used += more;
      free -= more;
      return undefined;
    });
    const rows = wanted.filter((_, index) => !refusals[index]).map(({ row }) => row);
    await store.transaction((tx) => writeCustody(tx, rows));
    await Promise.all(rows.map(({ file }) => mkdir(join(path, dirname(file)), { recursive: true, mode: 0o700 })));
    await syncFolder(path);
    return refusals;
  } catch (error) {
    const fault = systemFault(error, `write to the custody folder ${path}`);
    throw fault instanceof Fault ? new Fault('unavailable', fault.message, { cause: error }) : fault;
  }
}

/** A power cut must not bring back a file whose row has gone. */
export async function syncRemovals(path: string): Promise<void> {
  await syncFolder(path).catch((error: unknown) => {
    if (errorCode(error) !== 'ENOENT') throw systemFault(error, `sync the custody folder ${path}`);
  });
}

async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path, system.folderFlags);
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    // Not every system can sync a folder.
    if (!['EPERM', 'EINVAL', 'EISDIR', 'ENOTSUP', 'EBUSY'].includes(errorCode(error) ?? '')) throw error;
  }
}
