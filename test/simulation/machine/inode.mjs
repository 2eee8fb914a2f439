/** What memfs does not know of a file or folder: its simulated times, and how much of it is on the disk. */
export class Inode {
  /** The memfs node, which holds what programs see. */
  node;
  savedBytes = Buffer.alloc(0);
  savedNames = new Map();
  everSavedAs = new Set();
  writers = 0;
  /** A sync failed, and took unsaved bytes with it. */
  spoiled = false;
  /** Ranges `[from, to]` that the next sync writes. */
  #unsaved = [];
  #text;

  constructor(number, node, stamp) {
    this.number = number;
    this.node = node;
    this.isFolder = node.isDirectory();
    this.birthtime = this.mtime = this.ctime = this.savedMtime = stamp;
  }

  get text() {
    this.#text ??= this.node.getString('latin1');
    return this.#text;
  }

  get isSaved() {
    return this.text === this.savedBytes.toString('latin1');
  }

  written(from, to, stamp) {
    this.#unsaved.push([from, to]);
    this.#text = undefined;
    this.mtime = this.ctime = stamp;
  }

  save() {
    this.savedBytes = this.#savedWith(this.#unsaved.splice(0));
    this.savedMtime = this.mtime;
  }

  /** As Linux does: the pages count as clean, so that the next sync succeeds without writing them. */
  failToSave(dropsCache) {
    this.spoiled ||= this.#unsaved.splice(0).length > 0;
    if (!dropsCache) return;
    this.node.setBuffer(this.#savedWith([]));
    this.#text = undefined;
  }

  /** Leaves the old bytes, or the new size with some, all or none of the new bytes. */
  losePower(random) {
    const before = this.text;
    if (random.chance(0.6)) this.savedBytes = this.#savedWith(random.some(this.#unsaved, random.pick([0, 0.5, 1])));
    this.#unsaved = [];
    this.#text = this.savedBytes.toString('latin1');
    if (this.#text !== before) this.mtime = this.savedMtime;
    this.savedMtime = this.mtime;
    this.writers = 0;
  }

  #savedWith(ranges) {
    const current = this.node.getBuffer();
    const bytes = Buffer.alloc(current.length);
    this.savedBytes.copy(bytes);
    for (const [from, to] of ranges) if (from < current.length) current.copy(bytes, from, from, to);
    return bytes;
  }
}
