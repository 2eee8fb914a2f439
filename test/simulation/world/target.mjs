import { isHidden } from './folder.mjs';

/** All that has ever been visible in one target folder. */
export class Target {
  /** For each arrival, how often an operator has asked for it again. */
  askedAgain = new Map();
  /** Each file that was visible, with its name and the arrivals in it. */
  #seen = new Map();
  #taken = new Set();
  #cleaned = [];
  #ledger;
  #appends;

  constructor(folder, ledger, appends) {
    this.folder = folder;
    this.#ledger = ledger;
    this.#appends = appends;
  }

  get wasUsed() {
    return [...this.#seen.values()].some(({ arrivals }) => arrivals.some(({ isForeign }) => !isForeign));
  }

  isAppendedTo(name) {
    return this.#appends && !name.endsWith('.done');
  }

  deliveriesOf(arrival) {
    let count = 0;
    for (const { arrivals } of this.#seen.values()) for (const each of arrivals) if (each === arrival) count++;
    return count;
  }

  /** Takes note of what is there now, and gives the visible files that are not whole. */
  look() {
    const broken = [];
    for (const entry of this.folder.all()) {
      const { name, file } = entry;
      if (isHidden(entry)) continue;
      const parts = this.isAppendedTo(name) ? file.text.split(/(?=\[)|(?<=\])/).filter(Boolean) : [file.text];
      const arrivals = parts.flatMap((text) => this.#ledger.sentAs(text) ?? []);
      if (arrivals.length < parts.length) broken.push(entry);
      if (arrivals.length > 0 || this.#seen.has(file)) this.#seen.set(file, { name, arrivals });
    }
    return broken;
  }

  /** The arrivals in the order in which they became visible. */
  order() {
    return [...this.#seen.values()].flatMap(({ arrivals }) => arrivals);
  }

  take(entry) {
    this.look();
    this.#taken.add(entry.file);
    this.folder.remove(entry);
  }

  clean(entry) {
    this.#cleaned.push({ file: entry.file, text: entry.file.text });
    this.folder.remove(entry);
  }

  /** Whether a cleaner has removed its hidden file, whole or while a writer went on to fill it. */
  wasCleaned(item) {
    // An append keeps a note behind its bytes.
    const holds = (text) =>
      [text, text.slice(0, text.indexOf(']') + 1)].some((part) => this.#ledger.sentAs(part) === item);
    return this.#cleaned.some(({ file, text }) => holds(text) || holds(file.text));
  }

  /** A delivery that nobody took, and whose name never reached the disk, did not happen. */
  forgetUnsaved() {
    for (const [file, { name }] of this.#seen) {
      if (!this.#taken.has(file) && !file.everSavedAs.has(name)) this.#seen.delete(file);
    }
  }
}
