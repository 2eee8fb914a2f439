import { FileSystem, systemError } from './file-system.mjs';

/** This host's file systems, and where they are mounted. */
export class Disk {
  /** The longest mount point first. A mount's state is 'mounted', 'unmounted' or 'stale'. */
  mounts = [];

  constructor(clock, points, folders, areShares) {
    for (const [index, point] of ['', ...points].entries()) {
      if (point) this.#makeFolders(point);
      const system = new FileSystem(clock, 2049 + index);
      this.mounts.unshift({ point, state: 'mounted', isShare: areShares && point !== '', system });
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
    const line = ({ point, isShare, system }) =>
      isShare ? `server:${point} ${point} nfs4 rw 0 0\n` : `/dev/disk${system.device} ${point || '/'} ext4 rw 0 0\n`;
    return path === '/proc/self/mounts' ? mounts.map(line).join('') : undefined;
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
