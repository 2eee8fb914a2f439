import { constants } from 'node:fs';
import { posix } from 'node:path';
import { systemError } from './file-system.mjs';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND } = constants;
const [EXT4, NFS] = [0xef53, 0x6969];
const ERRORS = ['EIO', 'ENOSPC', 'EACCES'];
/** Nobody else changes the permissions in the state folder. */
const OWN_ERRORS = ['EIO', 'ENOSPC'];
const MODES = { r: O_RDONLY, w: O_WRONLY | O_CREAT | O_TRUNC, a: O_WRONLY | O_CREAT | O_APPEND };

/** One program's calls to the disk. Each passes `world.fate`, and so may fail, lose its answer or be the last. */
export function systemCalls(world, program) {
  const { disk, clock, random, fate, sabotage } = world;
  const handles = new Map();
  let lastFd = 20;

  function call(kind, name, path, perform, onFailure) {
    const refuse = (lost) =>
      systemError(
        lost || kind !== 'change' ? 'EIO' : random.pick(path.startsWith('/site/state') ? OWN_ERRORS : ERRORS),
        path,
      );
    return fate.call(program, { side: 'disk', kind, name, path, perform, refuse, onFailure });
  }

  function atPath(kind, name, given, perform) {
    const path = textOf(given);
    return call(kind, name, path, () => perform(disk.resolve(path), path));
  }

  function atTwoPaths(name, from, to, perform) {
    return call('change', name, `${textOf(from)} > ${textOf(to)}`, () => {
      const [source, target] = [disk.resolve(textOf(from)), disk.resolve(textOf(to))];
      if (source.system !== target.system) throw systemError('EXDEV', textOf(to));
      perform(source.system, source.path, target.path);
    });
  }

  function atFd(kind, name, fd, perform, onFailure) {
    const handle = handles.get(fd);
    if (!handle) throw systemError('EBADF', name);
    const { system } = handle.mount;
    const attempt = () => {
      if (handle.mount.state === 'stale') throw systemError('ESTALE', handle.path);
      return perform(system, handle);
    };
    return call(kind, name, handle.path, attempt, onFailure && (() => onFailure(system, handle)));
  }

  function sync(name, fd, save, filesOf) {
    let failed = false;
    try {
      const perform = (system, handle) => sabotage.skipsSync?.(handle) || save(system, handle);
      atFd('sync', name, fd, perform, (system, { file }) => {
        failed = true;
        for (const each of filesOf(system, file)) each.failToSave(!each.isSource && random.chance(0.3));
      });
    } catch (error) {
      if (!failed || !sabotage.hidesSyncError?.(handles.get(fd))) throw error;
    }
  }

  function close(fd) {
    const handle = handles.get(fd);
    if (!handle) throw systemError('EBADF', 'close');
    handles.delete(fd);
    if (!program.dead) handle.mount.system.close(handle);
  }

  const touch = (file, changes) => void Object.assign(file, changes, { ctime: clock.stamp() });
  const chmod = (file, mode) => {
    file.node.chmod(mode);
    touch(file);
  };

  return {
    close,
    table: (path) => disk.table(path),
    closeAll: () => {
      for (const handle of handles.values()) handle.mount.system.close(handle);
    },
    open(given, flags = 'r', mode = undefined) {
      const bits = typeof flags === 'number' ? flags : bitsOf(flags);
      const fd = ++lastFd;
      try {
        atPath(bits & O_CREAT ? 'change' : 'look', 'open', given, ({ mount, system, path }, whole) =>
          handles.set(fd, Object.assign(system.open(path, bits, mode), { mount, path: whole })),
        );
      } catch (error) {
        if (handles.has(fd)) close(fd);
        throw error;
      }
      return fd;
    },
    read: (fd, ...rest) => atFd('look', 'read', fd, (system, handle) => system.read(handle, ...rest)),
    write: (fd, bytes, position) =>
      atFd('change', 'write', fd, (system, handle) => {
        const isShort = bytes.length > 1 && random.chance(0.05);
        return system.write(handle, isShort ? bytes.subarray(0, random.between(1, bytes.length)) : bytes, position);
      }),
    ftruncate: (fd, size = 0) => atFd('change', 'truncate', fd, (system, handle) => system.truncate(handle, size)),
    fsync: (fd) =>
      sync(
        'fsync',
        fd,
        (system, { file }) => system.sync(file),
        (_, file) => (file.isFolder ? [] : [file]),
      ),
    syncfs: (fd) =>
      sync(
        'syncfs',
        fd,
        (system) => system.syncAll(),
        (system) => system.files(),
      ),
    fstat: (fd) => atFd('look', 'fstat', fd, (system, { file }) => ({ system, file })),
    fchmod: (fd, mode) => atFd('change', 'chmod', fd, (_, { file }) => chmod(file, mode)),
    futimes: (fd, mtime) => atFd('change', 'utimes', fd, (_, { file }) => touch(file, { mtime })),
    hasWriter: (fd) => handles.get(fd).file.writers > (handles.get(fd).writes ? 1 : 0),
    stat: (given) => atPath('look', 'stat', given, ({ system, path }) => ({ system, file: system.find(path) })),
    statfs: (given) =>
      atPath('look', 'statfs', given, ({ mount, system, path }) => {
        system.get(path);
        return {
          type: mount.isShare ? NFS : EXT4,
          bsize: 4096,
          blocks: 2e7,
          bfree: 1e7,
          bavail: 1e7,
          files: 1e6,
          ffree: 1e6,
        };
      }),
    list: (given) => atPath('look', 'list', given, ({ system, path }) => system.get(path) && system.list(path)),
    chmod: (given, mode) => atPath('change', 'chmod', given, ({ system, path }) => chmod(system.get(path), mode)),
    utimes: (given, mtime) =>
      atPath('change', 'utimes', given, ({ system, path }) => touch(system.get(path), { mtime })),
    mkdir: (given, mode) => atPath('change', 'mkdir', given, ({ system, path }) => system.mkdir(path, mode)),
    remove: (given) => atPath('change', 'remove', given, ({ system, path }) => system.remove(path)),
    link: (from, to) => atTwoPaths('link', from, to, (system, source, target) => system.link(source, target)),
    rename: (from, to, replaces = true) =>
      atTwoPaths('rename', from, to, (system, source, target) => {
        if (!replaces && system.get(source) && system.find(target)) throw systemError('EEXIST', target);
        system.rename(source, target);
      }),
  };
}

export function textOf(path) {
  const text = String(path);
  return /\/\.\.?(\/|$)|\/\/|.\/$/.test(text) ? posix.resolve(text) : text;
}

function bitsOf(flags) {
  const bits = MODES[flags[0]] | (flags.includes('x') ? O_EXCL : 0);
  return flags.includes('+') ? (bits & ~O_WRONLY) | O_RDWR : bits;
}
