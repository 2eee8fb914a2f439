import { hash } from 'node:crypto';
import { readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { errorCode } from '../../base/fault.ts';
import { fold, systemPath } from '../../base/names.ts';
import { statsAt, temporaryPath, unlinkIfThere } from './paths.ts';

// A share may be mounted without locks, but every server creates a name for only one of those who ask. So on a share
// dropgates take turns at a target through a hidden file beside it, which holds the token of the one whose turn it is.

/** Its holder touches it as it goes, and takes it up again after a restart. */
const ABANDONED_MS = 5 * 60_000;

/** One that names no holder was cut as it was being made. */
const UNSIGNED_MS = 10_000;

const turnPath = (path: string): string =>
  temporaryPath(path, `turn-${hash('sha256', fold(basename(path))).slice(0, 16)}`);

/** `nowMs` is by the server's clock. */
export function takeTurn(path: string, token: string, nowMs: number): boolean {
  const turn = turnPath(path);
  try {
    writeFileSync(systemPath(turn), token, { flag: 'wx' });
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  // Also after making it: during a pause before the token was written, it may have been cleared away.
  const holder = holderOf(turn);
  if (holder === token) return true;
  if (nowMs - Number(statsAt(turn)?.ctimeMs ?? nowMs) > (holder === '' ? UNSIGNED_MS : ABANDONED_MS)) {
    // By a rename, which only one of those who wait can do.
    const removed = temporaryPath(path, `${token}-turn`);
    renameSync(systemPath(turn), systemPath(removed));
    unlinkIfThere(removed);
  }
  return false;
}

export function keepTurn(path: string): void {
  utimesSync(systemPath(turnPath(path)), new Date(), new Date());
}

export function endTurn(path: string, token: string): void {
  if (holderOf(turnPath(path)) === token) unlinkIfThere(turnPath(path));
}

function holderOf(turn: string): string | undefined {
  try {
    return readFileSync(systemPath(turn), 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESTALE', 'EACCES'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}
