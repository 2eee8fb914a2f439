import { constants } from 'node:fs';

const { O_WRONLY, O_CREAT, O_TRUNC } = constants;

export const isHidden = ({ name }) => name.startsWith('.');

/** A folder as other programs and the checks see it: on its own file system, wherever that is mounted. */
export class Folder {
  constructor(label, { system, path, mount }) {
    Object.assign(this, { label, system, path, mount });
  }

  get isThere() {
    return (this.mount?.state ?? 'mounted') === 'mounted';
  }

  all() {
    return this.system.filesBelow(this.path);
  }

  visible() {
    return this.all().filter((entry) => !isHidden(entry));
  }

  find(name) {
    return this.system.find(this.#pathOf(name));
  }

  /** Writes into the file of that name, or with `renames` puts a new one in its place. */
  write(name, text, { renames = false, syncs = true } = {}) {
    const { system } = this;
    const path = this.#pathOf(renames ? '.upload' : name);
    const handle = system.open(path, O_WRONLY | O_CREAT | O_TRUNC);
    system.write(handle, Buffer.from(text, 'latin1'), 0);
    system.close(handle);
    if (syncs) handle.file.save();
    if (renames) system.rename(path, this.#pathOf(name));
    this.#saveNameOf(handle.file);
    return handle.file;
  }

  remove({ path, file }) {
    this.system.remove(path);
    this.#saveNameOf(file);
  }

  #pathOf(name) {
    return `${this.path === '/' ? '' : this.path}/${name}`;
  }

  #saveNameOf(file) {
    this.system.journal.save((change) => change.file === file);
  }
}
