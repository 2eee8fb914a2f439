import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { onDisk } from '../../endpoints/transfers.ts';
import { scratch } from '../scratch.ts';

const refuse = () => {
  throw Object.assign(new Error('Permission denied'), { code: 'EACCES' });
};

/**
 * The files behind a model server, in a folder, with the habits that partners' servers have. `habits` may be changed
 * while it runs:
 * - `denies`: a list of 'stat', 'list', 'read', 'rename', 'remove', 'overwrite', 'dot names' and 'temporary names'
 * - `takesAtClose`: an upload is gone once it is closed, or is emptied with 'leaving the name'
 * - `handsOutOnce`: a file is gone once it is opened for reading, and looking at it is then refused
 * - `emptiesAtOpen`: 'at once' or 'unseen', whenever a file is opened for writing
 * - `size(real)`: the size that it announces
 * - `listsMinutes`, `listsAtMost`, `ignoresRestart`, `noTypeBits`, `noLongNames`
 * - `before(verb, name)`: runs ahead of a call, and may throw
 */
export function mailbox(habits) {
  const files = onDisk(scratch());
  const at = (path) => join(files.folder, path);
  const handedOut = new Set();
  const allow = (verb, path) => {
    habits.before?.(verb, basename(path));
    if (habits.denies?.includes(verb)) refuse();
  };

  function facts(path, inListing) {
    const stats = fs.statSync(at(path));
    const seconds = Math.floor(stats.mtimeMs / 1000);
    return {
      name: basename(path),
      isFolder: stats.isDirectory(),
      size: habits.size ? habits.size(stats.size) : stats.size,
      seconds: inListing && habits.listsMinutes ? seconds - (seconds % 60) : seconds,
    };
  }

  const box = {
    files,
    habits,
    /** Each upload that the server saw closed. */
    closed: [],
    /** Each password that it was shown. */
    passwords: [],
    logIn: (password) => box.passwords.push(password) && password === (habits.password ?? 'open-sesame'),
    isFolder: (path) => fs.statSync(at(path)).isDirectory(),
    stat(path) {
      allow('stat', path);
      return handedOut.has(path) ? refuse() : facts(path, false);
    },
    list(path) {
      allow('list', path);
      return fs.readdirSync(at(path)).map((name) => facts(join(path, name), true));
    },
    read(path) {
      allow('read', path);
      const bytes = fs.readFileSync(at(path));
      if (habits.handsOutOnce) {
        fs.rmSync(at(path));
        handedOut.add(path);
      }
      return bytes;
    },
    open(path, keep) {
      allow('write', path);
      if (basename(path).startsWith('.')) allow('dot names', path);
      if (/\.(tmp|part)$/.test(path)) allow('temporary names', path);
      if (fs.existsSync(at(path))) allow('overwrite', path);
      const file = fs.openSync(at(path), keep && habits.emptiesAtOpen !== 'at once' ? 'r+' : 'w');
      let empties = habits.emptiesAtOpen === 'unseen';
      return {
        write(bytes, position) {
          if (empties) fs.ftruncateSync(file);
          empties = false;
          fs.writeSync(file, bytes, 0, bytes.length, position);
        },
        drop: () => fs.closeSync(file),
        close() {
          const { size } = fs.fstatSync(file);
          fs.closeSync(file);
          box.closed.push({ name: basename(path), size });
          if (habits.takesAtClose === 'leaving the name') fs.truncateSync(at(path));
          else if (habits.takesAtClose) fs.rmSync(at(path), { force: true });
          habits.before?.('confirm', basename(path));
        },
      };
    },
    rename(from, to) {
      allow('rename', from);
      if (fs.existsSync(at(to))) allow('overwrite', to);
      fs.renameSync(at(from), at(to));
      habits.before?.('renamed', basename(to));
    },
    remove(path) {
      allow('remove', path);
      fs.unlinkSync(at(path));
    },
    makeFolder: (path) => fs.mkdirSync(at(path)),
  };
  return box;
}

/** Thrown from `before`, it cuts the connection. */
export const CUT = new Error('cut');
