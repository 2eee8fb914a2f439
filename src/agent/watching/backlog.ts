import { AT_ONE_GO, byAge } from './oldest-first.ts';

/** All that is kept of a file that has settled, and waits only for its turn. */
export interface Queued {
  path: string;
  mtimeMs: number;
  size: number;
  print: number;
}

const NUMBERS = 4;

/** Some files, oldest first, in one string and one array. As objects they would take four times the memory. */
class Pile {
  head: Queued;
  private readonly paths: string;
  private readonly numbers: Float64Array;
  private taken = 0;

  constructor(files: Queued[]) {
    files.sort(byAge);
    this.paths = files.map(({ path }) => path).join('');
    this.numbers = new Float64Array(files.length * NUMBERS);
    let end = 0;
    for (const [index, { path, mtimeMs, size, print }] of files.entries()) {
      end += path.length;
      this.numbers.set([mtimeMs, size, print, end], index * NUMBERS);
    }
    this.head = this.at(0);
  }

  /** False if there is no next head. */
  advance(): boolean {
    if (++this.taken * NUMBERS === this.numbers.length) return false;
    this.head = this.at(this.taken);
    return true;
  }

  *all(): Generator<Queued> {
    for (let index = this.taken; index * NUMBERS < this.numbers.length; index++) yield this.at(index);
  }

  private at(index: number): Queued {
    const { paths, numbers } = this;
    const first = index * NUMBERS;
    return {
      path: paths.slice(index === 0 ? 0 : numbers[first - 1], numbers[first + 3]),
      mtimeMs: numbers[first],
      size: numbers[first + 1],
      print: numbers[first + 2],
    } as Queued;
  }
}

/** The bulk of a large scan's files: sorted piles, which are merged as files are taken. */
export class Backlog {
  size = 0;
  private loose: Queued[] = [];
  /** The one with the oldest head is last. */
  private piles: Pile[] = [];

  add(file: Queued): void {
    this.size++;
    if (this.loose.push(file) === AT_ONE_GO) this.pileUp();
  }

  clear(): void {
    this.loose = [];
    this.piles = [];
    this.size = 0;
  }

  *all(): Generator<Queued> {
    for (const pile of this.piles.toReversed()) yield* pile.all();
    yield* this.loose;
  }

  /** Some of the oldest, in order; none only if it is empty. */
  takeOldest(): Queued[] {
    this.pileUp();
    const oldest: Queued[] = [];
    while (oldest.length < AT_ONE_GO && this.piles.length > 0) {
      const pile = this.piles.pop() as Pile;
      oldest.push(pile.head);
      if (pile.advance()) this.insert(pile);
    }
    this.size -= oldest.length;
    return oldest;
  }

  private pileUp(): void {
    if (this.loose.length > 0) this.insert(new Pile(this.loose.splice(0)));
  }

  private insert(pile: Pile): void {
    let [low, high] = [0, this.piles.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (byAge((this.piles[middle] as Pile).head, pile.head) > 0) low = middle + 1;
      else high = middle;
    }
    this.piles.splice(low, 0, pile);
  }
}
