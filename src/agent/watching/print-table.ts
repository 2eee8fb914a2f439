// A hash table in typed arrays. A Map of a million names takes three times the memory, and every full collection of
// garbage must walk it.

/** 64 bits that stand for a path. */
export interface Key {
  high: number;
  low: number;
}

const FEWEST_SLOTS = 64;
const FULLEST = 0.8;
const FULL_AFTER_RESIZE = 0.55;

/** Mixes a name into a key. From random keys, two names get the same result only by a chance of about one in 2^64. */
export function keyBelow({ high, low }: Key, name: string): Key {
  for (let at = 0; at < name.length; at++) {
    const code = name.charCodeAt(at);
    high = stir(high ^ code, 0x9e3779b1);
    low = stir(low + code, 0x85ebca6b);
  }
  return { high: stir(high, 0xc2b2ae35) >>> 0, low: low >>> 0 };
}

function stir(value: number, factor: number): number {
  const product = Math.imul(value, factor);
  return product ^ (product >>> 15);
}

/** For each key a print, and a byte of flags that is never 0. */
export class PrintTable {
  size = 0;
  private highs = new Uint32Array(FEWEST_SLOTS);
  private lows = new Uint32Array(FEWEST_SLOTS);
  private prints = new Float64Array(FEWEST_SLOTS);
  /** 0 in a free slot. */
  private flags = new Uint8Array(FEWEST_SLOTS);

  get({ high, low }: Key): { print: number; flags: number } | undefined {
    const slot = this.slotOf(high, low);
    const flags = this.flags[slot];
    return flags ? { print: this.prints[slot] as number, flags } : undefined;
  }

  set({ high, low }: Key, print: number, flags: number): void {
    if (this.size >= this.flags.length * FULLEST) this.resize();
    this.put(high, low, print, flags);
  }

  delete({ high, low }: Key): void {
    const { highs, lows, prints, flags } = this;
    let hole = this.slotOf(high, low);
    if (!flags[hole]) return;
    const stepsFrom = (from: number, to: number): number => (to - from + flags.length) % flags.length;
    // A search ends at a free slot, so those that had to pass this one move up.
    for (let slot = this.after(hole); flags[slot]; slot = this.after(slot)) {
      if (stepsFrom(this.homeOf(highs[slot] as number), slot) < stepsFrom(hole, slot)) continue;
      for (const column of [highs, lows, prints, flags]) column[hole] = column[slot] as number;
      hole = slot;
    }
    flags[hole] = 0;
    this.size--;
  }

  /** Gives each entry new flags. Those that get 0 are deleted. */
  rewrite(change: (flags: number) => number): void {
    const { flags, size } = this;
    for (let slot = 0; slot < flags.length; slot++) {
      if (!flags[slot]) continue;
      flags[slot] = change(flags[slot] as number);
      if (!flags[slot]) this.size--;
    }
    if (this.size < size) this.resize();
  }

  private resize(): void {
    const { highs, lows, prints, flags } = this;
    const slots = Math.max(Math.ceil(this.size / FULL_AFTER_RESIZE), FEWEST_SLOTS);
    this.highs = new Uint32Array(slots);
    this.lows = new Uint32Array(slots);
    this.prints = new Float64Array(slots);
    this.flags = new Uint8Array(slots);
    this.size = 0;
    for (let slot = 0; slot < flags.length; slot++) {
      if (flags[slot])
        this.put(highs[slot] as number, lows[slot] as number, prints[slot] as number, flags[slot] as number);
    }
  }

  private put(high: number, low: number, print: number, flags: number): void {
    const slot = this.slotOf(high, low);
    if (!this.flags[slot]) this.size++;
    this.highs[slot] = high;
    this.lows[slot] = low;
    this.prints[slot] = print;
    this.flags[slot] = flags;
  }

  /** The key's slot, or else the free one that it would get. */
  private slotOf(high: number, low: number): number {
    let slot = this.homeOf(high);
    while (this.flags[slot] && (this.highs[slot] !== high || this.lows[slot] !== low)) slot = this.after(slot);
    return slot;
  }

  private homeOf(high: number): number {
    return Math.floor((high / 2 ** 32) * this.flags.length);
  }

  private after(slot: number): number {
    return slot + 1 === this.flags.length ? 0 : slot + 1;
  }
}
