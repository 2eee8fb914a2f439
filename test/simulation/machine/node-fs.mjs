import { constants } from 'node:fs';
import { Readable } from 'node:stream';
import { folderOf, systemError } from './file-system.mjs';
import { textOf } from './system-calls.mjs';

const PLAIN =
  `open close fstat stat lstat statfs fsync fdatasync ftruncate fchmod fchown futimes chmod chown utimes mkdir
  unlink rmdir rm rename link readdir readFile writeFile copyFile realpath readlink access`.split(/\s+/);

/** `node:fs` and `node:fs/promises` on the simulated disk. `later(work)` runs work after a call's latency. */
export function nodeFs(calls, later) {
  const sync = plainCalls(calls);
  const fs = { constants, readSync: sync.read, writeSync: sync.write, existsSync: sync.exists };
  const promises = { constants };
  for (const name of PLAIN) {
    fs[`${name}Sync`] = sync[name];
    promises[name] = (...values) => later(() => sync[name](...values));
  }
  fs.realpathSync.native = sync.realpath;
  promises.open = (...values) => later(() => fileHandle(sync.open(...values), sync, later));
  promises.opendir = async (path, options) =>
    Readable.from(await promises.readdir(path, { ...options, withFileTypes: true }));
  fs.createReadStream = (path) => Readable.from(whole(promises.readFile(path)));
  fs.promises = promises;
  return fs;
}

async function* whole(bytes) {
  yield await bytes;
}

function plainCalls(calls) {
  function stat(path, options) {
    const found = path === '/proc/self' ? {} : calls.stat(path);
    if (found.file) return statsOf(found, options);
    if (options?.throwIfNoEntry !== false) throw systemError('ENOENT', textOf(path));
  }

  function opened(path, flags, mode, use) {
    if (typeof path === 'number') return use(path);
    const fd = calls.open(path, flags, mode);
    try {
      return use(fd);
    } finally {
      calls.close(fd);
    }
  }

  function readFile(path, options) {
    const isSystems = typeof path !== 'number' && /^\/(proc|sys|dev)\//.test(textOf(path));
    const table = isSystems ? calls.table(textOf(path)) : undefined;
    if (isSystems && table === undefined) throw systemError('ENOENT', textOf(path));
    const bytes = isSystems ? Buffer.from(table) : opened(path, 'r', undefined, readAll);
    const encoding = typeof options === 'string' ? options : options?.encoding;
    return encoding ? bytes.toString(encoding) : bytes;
  }

  function readAll(fd) {
    const bytes = Buffer.alloc(calls.fstat(fd).file.node.getSize());
    return bytes.subarray(0, calls.read(fd, bytes, 0, bytes.length, 0));
  }

  function writeFile(path, data, { flag = 'w', mode, flush } = {}) {
    const bytes = Buffer.from(data);
    opened(path, flag, mode, (fd) => {
      for (let done = 0; done < bytes.length; ) done += calls.write(fd, bytes.subarray(done));
      if (flush) calls.fsync(fd);
    });
  }

  function mkdir(given, options) {
    const path = textOf(given);
    if (!options?.recursive) return calls.mkdir(path, options?.mode ?? options);
    if (calls.stat(path).file) return undefined;
    const first = mkdir(folderOf(path), options);
    calls.mkdir(path, options.mode);
    return first ?? path;
  }

  function rm(given, options) {
    const path = textOf(given);
    const file = stat(path, { throwIfNoEntry: !options?.force });
    if (file?.isDirectory() && options?.recursive)
      for (const { name } of calls.list(path)) rm(`${path}/${name}`, options);
    if (file) calls.remove(path);
  }

  const nanoseconds = (time) => BigInt(Math.round(time instanceof Date ? time.getTime() * 1e3 : time * 1e6)) * 1000n;
  const placeOf = (position) =>
    position === null || position === undefined || position < 0 ? undefined : Number(position);
  return {
    ...calls,
    stat,
    lstat: stat,
    readFile,
    writeFile,
    mkdir,
    rm,
    unlink: (path) => calls.remove(path),
    rmdir: (path) => calls.remove(path),
    fdatasync: (fd) => calls.fsync(fd),
    rename: (from, to) => calls.rename(from, to),
    fstat: (fd, options) => statsOf(calls.fstat(fd), options),
    read: (fd, buffer, offset = 0, length = buffer.length - offset, position = undefined) =>
      calls.read(fd, buffer, offset, length, placeOf(position)),
    write(fd, data, offset, length, position) {
      if (typeof data === 'string') return calls.write(fd, Buffer.from(data), placeOf(offset));
      const from = offset ?? 0;
      return calls.write(fd, Buffer.from(data.subarray(from, from + (length ?? data.length))), placeOf(position));
    },
    futimes: (fd, _, mtime) => calls.futimes(fd, nanoseconds(mtime)),
    utimes: (path, _, mtime) => calls.utimes(path, nanoseconds(mtime)),
    fchown: (fd) => void calls.fstat(fd),
    chown: (path) => void stat(path),
    access: (path) => void stat(path),
    realpath: (path, options) => stat(path) && nameAs(textOf(path), options),
    readlink(path) {
      throw systemError('EINVAL', textOf(path));
    },
    copyFile(from, to, mode = 0) {
      if (mode & constants.COPYFILE_FICLONE_FORCE) throw systemError('ENOTSUP', textOf(to));
      writeFile(to, readFile(from), { flag: mode & constants.COPYFILE_EXCL ? 'wx' : 'w' });
    },
    readdir: (path, options) =>
      calls
        .list(path)
        .map(({ name, file }) =>
          options?.withFileTypes ? { name: nameAs(name, options), ...kindOf(file) } : nameAs(name, options),
        ),
    exists(path) {
      try {
        return !(path instanceof URL) && calls.stat(path).file !== undefined;
      } catch {
        return false;
      }
    },
  };
}

function fileHandle(fd, sync, later) {
  let closed = false;
  const call =
    (name) =>
    (...values) =>
      later(() => sync[name](fd, ...values));
  return {
    fd,
    stat: call('fstat'),
    sync: call('fsync'),
    datasync: call('fsync'),
    truncate: call('ftruncate'),
    chmod: call('fchmod'),
    chown: call('fchown'),
    utimes: call('futimes'),
    readFile: call('readFile'),
    writeFile: call('writeFile'),
    read: async (buffer, ...rest) => ({ buffer, bytesRead: await call('read')(buffer, ...rest) }),
    write: async (buffer, ...rest) => ({ buffer, bytesWritten: await call('write')(buffer, ...rest) }),
    close: () =>
      later(() => {
        if (!closed) sync.close(fd);
        closed = true;
      }, true),
  };
}

const nameAs = (name, options) => ((options?.encoding ?? options) === 'buffer' ? Buffer.from(name) : name);
const [yes, no] = [() => true, () => false];
const OTHER_KINDS = { isSymbolicLink: no, isFIFO: no, isSocket: no, isBlockDevice: no, isCharacterDevice: no };
const FILE = { isFile: yes, isDirectory: no, ...OTHER_KINDS };
const FOLDER = { isFile: no, isDirectory: yes, ...OTHER_KINDS };
const kindOf = (file) => (file.isFolder ? FOLDER : FILE);

export function statsOf({ system, file }, options) {
  const number = options?.bigint ? BigInt : Number;
  const inMs = (time) => (options?.bigint ? time / 1_000_000n : Number(time / 1000n) / 1000);
  const { node, mtime, ctime, birthtime } = file;
  const stats = Object.create(kindOf(file));
  stats.dev = number(system.device);
  stats.ino = number(file.number);
  stats.mode = number(node.mode);
  stats.nlink = number(node.nlink);
  stats.uid = stats.gid = number(0);
  stats.size = number(node.getSize());
  stats.blocks = number(Math.ceil(node.getSize() / 512));
  stats.atimeNs = stats.mtimeNs = mtime;
  stats.ctimeNs = ctime;
  stats.birthtimeNs = birthtime;
  stats.atimeMs = stats.mtimeMs = inMs(mtime);
  stats.ctimeMs = inMs(ctime);
  stats.birthtimeMs = inMs(birthtime);
  stats.atime = stats.mtime = new Date(Number(stats.mtimeMs));
  return stats;
}
