import { FileSystem, systemError } from './file-system.mjs';

/** This host's file systems, and where they are mounted. */
export class Disk {
  /** The longest mount point first. A mount's state is 'mounted', 'unmounted' or 'stale'. */
  mounts = [];

  constructor(clock, points, folders) {
    for (const [index, point] of ['', ...points].entries()) {
      if (point) this.#makeFolders(point);
      this.mounts.unshift({ point, state: 'mounted', id: 20 + index, system: new FileSystem(clock, 2049 + index) });
    }
    for (const folder of folders) this.#makeFolders(folder);
    for (const { system } of this.mounts) system.syncAll();
  }

  /** Where a program's call lands. Beneath a mount that is gone, that is an empty folder. */
  resolve(path) {
    const place = this.#place(path, ({ state }) => state !== 'unmounted');
    if (place.mount.state === 'stale') throw systemError('ESTALE', path);
    return place;
  }

  /** Where a path is meant to be, whether that is mounted or not. */
  home(path) {
    return this.#place(path, () => true);
  }

  /** The text of a file below /proc, or undefined. */
  table(path) {
    const mounts = this.mounts.filter(({ state }) => state !== 'unmounted').reverse();
    const lines = (line) => mounts.map((mount) => `${line(mount, mount.point || '/', mount.system.device - 2048)}\n`);
    if (path.endsWith('/mounts')) return lines((_, at, disk) => `/dev/sda${disk} ${at} ext4 rw 0 0`).join('');
    if (!path.endsWith('/mountinfo')) return undefined;
    return lines(({ id }, at, disk) => `${id} 1 8:${disk} / ${at} rw - ext4 /dev/sda${disk} rw`).join('');
  }

  losePower(random) {
    for (const { system } of this.mounts) system.losePower(random);
  }

  #place(path, counts) {
    const mount = this.mounts.find((each) => counts(each) && `${path}/`.startsWith(`${each.point}/`));
    if (!mount) throw systemError('ENOENT', path);
    return { mount, system: mount.system, path: path.slice(mount.point.length) || '/' };
  }

  #makeFolders(folder) {
    let path = '';
    for (const name of folder.slice(1).split('/')) {
      path += `/${name}`;
      const place = this.home(path);
      if (!place.system.find(place.path)) place.system.mkdir(place.path);
    }
  }
}
