import { readdir, readlink, realpath, stat } from 'node:fs/promises';
import { dirname, join, parse, resolve } from 'node:path';
import { type LogFile, openLog } from './log-file.ts';
import { holds, type Position, PRINT_BYTES, type Spot, spotAt } from './position.ts';

const NUMBERED = /^[._-](\d[\d._T-]*|old)$/;
const DATED = /^[._-]\d{4}-?\d\d[\d._T-]*$/;
const COUNTED = /^[._-]?\d+$/;

type Log = Pick<Position, 'path' | 'target' | 'isNumbered'>;

interface Relative {
  path: string;
  inode: string;
  mtimeMs: number;
  /** Its name is one that rotation gives. Others, such as app-error.log beside app.log, may be logs of their own. */
  isRotated: boolean;
  /** Its name is like app-1.log, which may be either. */
  isCounted: boolean;
}

/** Where a link leads, also while nothing is there. Undefined for a path that is no link. */
export async function targetOf(path: string): Promise<string | undefined> {
  let target: string | undefined;
  for (let hops = 0; hops < 8; hops++) {
    const from = target ?? path;
    const next = await readlink(from).catch(() => undefined);
    if (next === undefined) break;
    target = resolve(await realpath(dirname(from)).catch(() => dirname(from)), next);
  }
  return target;
}

/** The files beside a log, and beside the file that it is a link to, whose names begin as theirs do. Oldest first. */
export async function relativesOf({ path, target, isNumbered = false }: Log): Promise<Relative[]> {
  const found = new Map<string, Relative>();
  for (const one of new Set([path, target, await targetOf(path)])) {
    for (const relative of one === undefined ? [] : await namesakesOf(one, isNumbered)) {
      if (!found.get(relative.inode)?.isRotated) found.set(relative.inode, relative);
    }
  }
  return [...found.values()].sort((a, b) => a.mtimeMs - b.mtimeMs);
}

async function namesakesOf(path: string, isNumbered: boolean): Promise<Relative[]> {
  const { dir, base, name: stem, ext } = parse(path);
  const names = new Set(await readdir(dir).catch(() => []));
  const relatives: Relative[] = [];
  for (const name of names) {
    const plain = name.replace(/\.gz$/, '');
    // While both are there, the compressed one is still being written.
    if (name === base || !name.startsWith(stem) || (plain !== name && plain !== base && names.has(plain))) continue;
    const stats = await stat(join(dir, name), { bigint: true }).catch(() => undefined);
    if (!stats?.isFile()) continue;
    const middle = plain.endsWith(ext) ? plain.slice(stem.length, plain.length - ext.length) : '';
    const isCounted = COUNTED.test(middle);
    const isRotated =
      (plain.startsWith(base) && NUMBERED.test(plain.slice(base.length))) ||
      DATED.test(middle) ||
      (isCounted && isNumbered);
    const [inode, mtimeMs] = [String(stats.ino), Number(stats.mtimeMs)];
    relatives.push({ path: join(dir, name), inode, mtimeMs, isRotated, isCounted });
  }
  return relatives;
}

/** Notes whether the file that was the log, known by its inode, now has a name such as app-1.log. */
export async function learnNumbering(position: Position, inode: string | undefined): Promise<Position> {
  if (position.isNumbered) return position;
  const isNumbered = (await relativesOf(position)).some((one) => one.isCounted && one.inode === inode);
  return isNumbered ? { ...position, isNumbered } : position;
}

/** Opens the file that holds the spot now: the log itself, or what rotation made of it. */
export async function openAtSpot(position: Position, spot: Spot): Promise<LogFile | undefined> {
  const { path, target, inode } = position;
  const live = await openIf(path, async (file) => file.inode === inode && (await holds(file, spot)));
  if (live) return live;
  const relatives = (await relativesOf(position)).reverse();
  const renamed = relatives.filter((one) => one.inode === inode);
  const rotated = relatives.filter((one) => one.isRotated || one.isCounted);
  // The log itself comes last: under another inode, as after a restore or a remount, it is still the same text.
  for (const other of [...renamed, ...rotated, { path: target ?? path }, { path }]) {
    const file = await openIf(other.path, (candidate) => holds(candidate, spot));
    if (file) return file;
  }
  return undefined;
}

/** Whether the log has been rotated again since `file` was. */
export async function hasSuccessor(log: Log, file: LogFile): Promise<boolean> {
  const { mtimeMs } = await file.stat();
  return (await relativesOf(log)).some((one) => one.isRotated && one.mtimeMs > mtimeMs);
}

/** Opens the oldest rotated file that has not been read, or else the log itself, and gives the position in it. */
export async function openNext(position: Position): Promise<{ file?: LogFile; position: Position }> {
  const { path, doneUpTo, ends } = position;
  const live = await openLog(path);
  try {
    for (const relative of await relativesOf(position)) {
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
