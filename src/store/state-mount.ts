import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { Fault } from '../base/fault.ts';
import { parseMounts, readMounts } from '../base/mounts.ts';
import type { StateFolder } from './state-folder.ts';

// Without its disk, the state folder's path leads to an empty folder, and a new store there would send every kept
// file again. Nothing on that disk can tell, so a note is kept beside the configuration, or else in the home folder.

interface Note {
  state: string;
  mount: string;
}

export function checkStateMount(where: StateFolder): void {
  const noted = findNote(where);
  if (noted && !isMountPoint(noted.mount)) {
    throw away(where.state, noted.mount, `If the state has left that disk for good, delete ${noted.path}.`);
  }
  if (existsSync(join(where.state, 'token'))) return;
  const listed = listedMounts().find((mount) => isBelow(where.state, mount) && !isMountPoint(mount));
  if (listed) throw away(where.state, listed, 'If it is not meant to be, take it out of /etc/fstab.');
}

/** Whether a store has been used in this state folder before, by the note of its mount. */
export function wasOnMount(where: StateFolder): boolean {
  return findNote(where) !== undefined;
}

export function rememberStateMount(where: StateFolder): void {
  if (where.file === undefined) return;
  const mount = mountPointOf(where.state);
  // Without the configuration's own disk there is no start.
  if (isBelow(realpathSync(where.file), mount) || findNote(where)?.mount === mount) return;
  const note: Note = { state: where.state, mount };
  for (const path of notePaths(where)) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      if (mountPointOf(dirname(path)) === mount) continue;
      writeFileSync(`${path}.${process.pid}`, `${JSON.stringify(note)}\n`, { flag: 'wx', flush: true });
      renameSync(`${path}.${process.pid}`, path);
      return;
    } catch {
      // A service may not write there.
    }
  }
}

function away(state: string, mount: string, otherwise: string): Fault {
  return new Fault('unavailable', `The state folder ${state} is on ${mount}, which is not mounted. ${otherwise}`);
}

function notePaths({ state, file }: StateFolder): string[] {
  if (file === undefined) return [];
  const home = process.env.XDG_STATE_HOME || join(homeFolder(), '.local/state');
  const hash = createHash('sha256').update(state).digest('hex').slice(0, 16);
  return [join(dirname(file), `.${basename(file)}.mount`), join(home, 'dropgate/mounts', hash)];
}

function homeFolder(): string {
  try {
    return homedir();
  } catch {
    // A container's user may have none.
    return '/nonexistent';
  }
}

function findNote(where: StateFolder): (Note & { path: string }) | undefined {
  for (const path of notePaths(where)) {
    try {
      const note = JSON.parse(readFileSync(path, 'utf8')) as Note;
      if (note.state === where.state && typeof note.mount === 'string') return { ...note, path };
    } catch {
      // There is none here.
    }
  }
  return undefined;
}

// By device, and not by the table of mounts: a service's sandbox adds mounts that a command outside it does not see.
function mountPointOf(path: string): string {
  let folder = realpathSync(path);
  const { dev } = statSync(folder);
  while (folder !== dirname(folder) && statSync(dirname(folder)).dev === dev) folder = dirname(folder);
  return folder;
}

function isMountPoint(path: string): boolean {
  try {
    // The dot makes an automounter do its work.
    statSync(`${path}/.`);
    return mountPointOf(path) === realpathSync(path) || readMounts().some(({ point }) => point === path);
  } catch {
    return false;
  }
}

function listedMounts(): string[] {
  try {
    const table = readFileSync('/etc/fstab', 'latin1')
      .replace(/^[ \t]*(#.*)?/gm, '')
      .replace(/[ \t]+/g, ' ');
    return parseMounts(table)
      .filter(({ point, options }) => /^\/./.test(point) && !options.split(',').includes('noauto'))
      .map(({ point }) => point.replace(/\/+$/, ''));
  } catch {
    return [];
  }
}

function isBelow(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}
