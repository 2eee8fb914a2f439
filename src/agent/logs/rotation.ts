import { readdir, stat } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { type LogFile, openLog } from './log-file.ts';
import { holds, type Position, PRINT_BYTES, type Spot, spotAt } from './position.ts';

const NUMBERED = /^[._-](\d[\d._T-]*|old)$/;
const DATED = /^[._-]\d{4}-?\d\d[\d._T-]*$/;

interface Relative {
  path: string;
  inode: string;
  mtimeMs: number;
  /** Its name is one that rotation gives. Others, such as app-error.log beside app.log, may be logs of their own. */
  isRotated: boolean;
}

/** The files beside a log whose names begin as its name does, oldest first. */
export async function relativesOf(path: string): Promise<Relative[]> {
  const { dir, base, name: stem, ext } = parse(path);
  const names = new Set(await readdir(dir).catch(() => []));
  const relatives: Relative[] = [];
  for (const name of names) {
    const plain = name.replace(/\.gz$/, '');
    // While both are there, the compressed one is still being written.
    if (name === base || !name.startsWith(stem) || (plain !== name && plain !== base && names.has(plain))) continue;
    const stats = await stat(join(dir, name), { bigint: true }).catch(() => undefined);
    if (!stats?.isFile()) continue;
    const isRotated =
      (plain.startsWith(base) && NUMBERED.test(plain.slice(base.length))) ||
      (plain.endsWith(ext) && DATED.test(plain.slice(stem.length, plain.length - ext.length)));
    relatives.push({ path: join(dir, name), inode: String(stats.ino), mtimeMs: Number(stats.mtimeMs), isRotated });
  }
  return relatives.sort((a, b) => a.mtimeMs - b.mtimeMs);
}

/** Opens the file that holds the spot now: the log itself, or what rotation made of it. */
export async function openAtSpot({ path, inode }: Position, spot: Spot): Promise<LogFile | undefined> {
  const live = await openIf(path, async (file) => file.inode === inode && (await holds(file, spot)));
  if (live) return live;
  const relatives = (await relativesOf(path)).reverse();
  const renamed = relatives.filter((one) => one.inode === inode);
  // The log itself comes last: under another inode, as after a restore or a remount, it is still the same text.
  for (const other of [...renamed, ...relatives.filter((one) => one.isRotated), { path }]) {
    const file = await openIf(other.path, (candidate) => holds(candidate, spot));
    if (file) return file;
  }
  return undefined;
}

/** Whether the log has been rotated again since `file` was. */
export async function hasSuccessor(path: string, file: LogFile): Promise<boolean> {
  const { mtimeMs } = await file.stat();
  return (await relativesOf(path)).some((one) => one.isRotated && one.mtimeMs > mtimeMs);
}

/** Opens the oldest rotated file that has not been read, or else the log itself, and gives the position in it. */
export async function openNext(position: Position): Promise<{ file?: LogFile; position: Position }> {
  const { path, doneUpTo, ends } = position;
  const live = await openLog(path);
  try {
    for (const relative of await relativesOf(path)) {
      if (!relative.isRotated || relative.mtimeMs <= doneUpTo || relative.inode === live?.inode) continue;
      let spot: Spot | undefined;
      const file = await openIf(relative.path, async (candidate) => {
        for (const end of ends) if (!spot && (await holds(candidate, end))) spot = end;
        if ((await candidate.read(spot?.offset ?? 0, 1)).length === 0) return false;
        // A copy whose original has not been truncated yet would be read twice.
        const { size } = await candidate.stat();
        return !live || size < PRINT_BYTES || !(await holds(live, await spotAt(candidate, size)));
      });
      if (!file) continue;
      await live?.close();
      return { file, position: { ...position, spot, inode: file.inode, doneUpTo: relative.mtimeMs } };
    }
    return { file: live, position };
  } catch (error) {
    await live?.close();
    throw error;
  }
}

async function openIf(path: string, isWanted: (file: LogFile) => Promise<boolean>): Promise<LogFile | undefined> {
  const file = await openLog(path);
  let keep = false;
  try {
    keep = file !== undefined && (await isWanted(file));
    return keep ? file : undefined;
  } finally {
    if (!keep) await file?.close();
  }
}
