import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode, systemFault } from '../../base/fault.ts';
import { temporaryName } from '../../base/names.ts';
import { system } from '../../base/system.ts';
import { encodeLike } from '../../base/text.ts';
import { createRealPaths } from '../loops/real-path.ts';
import { displayPath, statIfThere } from '../sources.ts';

/**
 * Each file is replaced in one step, and none before all are written in full. It is synchronous, so that no reload
 * in this program can come between two of them.
 */
export function writeFiles(texts: ReadonlyMap<string, string>): void {
  const realPath = createRealPaths();
  const staged = [...texts].map(([written, text]) => {
    const path = realPath(written);
    return { path, text, temporary: join(dirname(path), temporaryName(randomUUID())) };
  });
  const each = (step: (file: (typeof staged)[number]) => void): void => {
    for (const file of staged) {
      try {
        step(file);
      } catch (error) {
        for (const { temporary } of staged) if (statIfThere(temporary)) fs.rmSync(temporary);
        throw systemFault(error, `write ${displayPath(file.path)}`);
      }
    }
  };
  each(({ path, text, temporary }) => stage(path, text, temporary));
  each(({ path, temporary }) => fs.renameSync(temporary, path));
  each(({ path }) => system.syncFolder(dirname(path)));
}

/** The new file takes over the old one's permissions, owner, encoding and line ends. */
function stage(path: string, text: string, temporary: string): void {
  const old = statIfThere(path);
  // A rename would get round a file that was made read-only on purpose.
  if (old) fs.accessSync(path, fs.constants.W_OK);
  const bytes = old ? encodeLike(fs.readFileSync(path), text) : text;
  const write = (fd: number): void => {
    fs.writeFileSync(fd, bytes);
    if (old) {
      keepOwner(fd, old);
      fs.fchmodSync(fd, old.mode & 0o777);
    }
    fs.fsyncSync(fd);
  };
  withOpen(temporary, 'wx', write, old ? 0o600 : 0o666);
}

function keepOwner(fd: number, { uid, gid }: fs.Stats): void {
  // Only root may give a file away; anyone may keep a group that they are in.
  for (const owner of [uid, -1]) {
    try {
      fs.fchownSync(fd, owner, gid);
      return;
    } catch (error) {
      if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
    }
  }
}

function withOpen(path: string, flags: string, use: (fd: number) => void, mode?: number): void {
  const fd = fs.openSync(path, flags, mode);
  try {
    use(fd);
  } finally {
    fs.closeSync(fd);
  }
}
