import { constants } from 'node:fs';
import { Volume } from 'memfs';
import { Inode } from './inode.mjs';
import { Journal } from './journal.mjs';

const { O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_WRONLY, O_RDWR } = constants;

export const systemError = (code, path) => Object.assign(new Error(`${code}: ${path}`), { code, path });
export const folderOf = (path) => path.slice(0, path.lastIndexOf('/')) || '/';
export const nameOf = (path) => path.slice(path.lastIndexOf('/') + 1);

/** One file system: a memfs volume for what programs see, and beside it what a power cut would leave. */
export class FileSystem {
  journal = new Journal();
  #volume = new Volume();
  #inodes = new Map();
  #count = 1;
  /** What `filesBelow` and `find` have answered since a name last changed. */
  #listings = new Map();
  #found = new Map();
  #clock;

  constructor(clock, device) {
    this.#clock = clock;
    this.device = device;
    this.root = this.#adopt('/');
  }

  find(path) {
    if (!this.#found.has(path)) this.#found.set(path, this.#inodes.get(this.#linkAt(path)?.node));
    return this.#found.get(path);
  }

  get(path) {
    const file = this.find(path);
    if (!file) throw systemError('ENOENT', path);
    return file;
  }

  /** The folder's entries, as `{ name, path, file }`. None if it is not there. */
  list(folder) {
    const entries = [];
    for (const [name, link] of this.#linkAt(folder)?.children ?? []) {
      if (name === '.' || name === '..') continue;
      entries.push({ name, path: `${folder === '/' ? '' : folder}/${name}`, file: this.#inodes.get(link.node) });
    }
    return entries;
  }

  filesBelow(folder) {
    if (!this.#listings.has(folder)) {
      const files = this.list(folder).flatMap((entry) => (entry.file.isFolder ? this.filesBelow(entry.path) : entry));
      this.#listings.set(folder, files);
    }
    return this.#listings.get(folder);
  }

  open(path, flags, mode = 0o644) {
    let file = this.find(path);
    if (!file && !(flags & O_CREAT)) throw systemError('ENOENT', path);
    if (file && flags & O_CREAT && flags & O_EXCL) throw systemError('EEXIST', path);
    const fd = this.#volume.openSync(path, flags & (O_CREAT | O_WRONLY | O_RDWR), mode);
    file ??= this.#created(path);
    const handle = { fd, file, position: 0, writes: (flags & (O_WRONLY | O_RDWR)) !== 0, appends: flags & O_APPEND };
    if (handle.writes) file.writers++;
    if (flags & O_TRUNC) this.truncate(handle, 0);
    return handle;
  }

  close(handle) {
    if (handle.writes) handle.file.writers--;
    this.#volume.closeSync(handle.fd);
  }

  read(handle, buffer, offset, length, position) {
    const count = handle.file.node.read(buffer, offset, length, position ?? handle.position);
    if (position === undefined) handle.position += count;
    return count;
  }

  write(handle, bytes, position) {
    const { file } = handle;
    if (!handle.writes) throw systemError('EBADF', 'write');
    const at = handle.appends ? file.node.getSize() : (position ?? handle.position);
    file.node.write(bytes, 0, bytes.length, at);
    file.written(at, at + bytes.length, this.#clock.stamp());
    if (position === undefined) handle.position = at + bytes.length;
    return bytes.length;
  }

  truncate({ file }, size) {
    const before = file.node.getSize();
    file.node.truncate(size);
    file.written(Math.min(size, before), Math.max(size, before), this.#clock.stamp());
  }

  mkdir(path, mode = 0o755) {
    if (this.find(path)) throw systemError('EEXIST', path);
    this.#volume.mkdirSync(path, mode);
    this.#created(path);
  }

  rename(from, to) {
    const file = this.get(from);
    const replaced = this.find(to);
    if (replaced === file) return;
    if (replaced?.isFolder) throw systemError('EISDIR', to);
    this.#volume.renameSync(from, to);
    if (replaced) replaced.node.nlink--;
    this.#changed(file, [from], [to, file]);
  }

  link(from, to) {
    this.#volume.linkSync(from, to);
    this.#changed(this.get(from), [to, this.get(from)]);
  }

  remove(path) {
    const file = this.get(path);
    if (file.isFolder) this.#volume.rmdirSync(path);
    else this.#volume.unlinkSync(path);
    this.#changed(file, [path]);
  }

  sync(file) {
    if (file.isFolder) this.journal.saveFolder(file);
    else file.save();
  }

  syncAll() {
    this.journal.save(() => true);
    for (const file of this.files()) file.save();
  }

  files() {
    return [...this.#inodes.values()].filter(({ isFolder }) => !isFolder);
  }

  /** Makes the volume anew from what was saved, and from some of what was on its way. */
  losePower(random) {
    const share = random.pick([0, 0, 0.5, 1]);
    this.journal.save(() => random.chance(share));
    this.journal.forget();
    for (const file of this.files()) file.losePower(random);
    this.#volume = new Volume();
    this.#inodes = new Map();
    this.#restore('', this.root, new Map());
    this.#forgetLooks();
  }

  #restore(path, file, restored) {
    if (restored.has(file)) return this.#volume.linkSync(restored.get(file), path);
    restored.set(file, path);
    if (!file.isFolder) this.#volume.writeFileSync(path, file.savedBytes);
    else if (path) this.#volume.mkdirSync(path);
    const { mode } = file.node;
    file.node = Object.assign(this.#linkAt(path).node, { mode });
    this.#inodes.set(file.node, file);
    for (const [name, child] of file.savedNames) this.#restore(`${path}/${name}`, child, restored);
  }

  // The checks look after every call, and `statSync` would cost more than all else together.
  #linkAt(path) {
    let link = this.#volume._core.root;
    for (const name of path.split('/')) if (name) link = link?.getChild(name);
    return link;
  }

  #adopt(path) {
    const { node } = this.#linkAt(path);
    const file = new Inode(++this.#count, node, this.#clock.stamp());
    this.#inodes.set(node, file);
    return file;
  }

  #created(path) {
    const file = this.#adopt(path);
    this.#changed(file, [path, file]);
    return file;
  }

  #forgetLooks() {
    this.#listings.clear();
    this.#found.clear();
  }

  #changed(file, ...names) {
    this.#forgetLooks();
    const slots = names.map(([path, named]) => ({ folder: this.get(folderOf(path)), name: nameOf(path), file: named }));
    this.journal.add(slots, file);
    const stamp = this.#clock.stamp();
    for (const { folder } of slots) folder.mtime = folder.ctime = stamp;
    file.ctime = stamp;
  }
}
