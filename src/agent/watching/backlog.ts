import { breathe } from '../time.ts';
import { AT_ONE_GO, byAge } from './oldest-first.ts';

/** All that is kept of a file that has settled, and waits only for its turn. */
export interface Queued {
  path: string;
  mtimeMs: number;
  size: number;
  print: number;
}

const NUMBERS = 3;

/** In columns, a file takes a fraction of the memory that it would as an object in a map. */
class Pile {
  private readonly paths: string[] = [];
  private readonly numbers: number[] = [];

  get length(): number {
    return this.paths.length;
  }

  add({ path, mtimeMs, size, print }: Queued): void {
    this.paths.push(path);
    this.numbers.push(mtimeMs, size, print);
  }

  at(index: number): Queued {
    const { paths, numbers } = this;
    const first = index * NUMBERS;
    return {
      path: paths[index],
      mtimeMs: numbers[first],
      size: numbers[first + 1],
      print: numbers[first + 2],
    } as Queued;
  }
}

/** The bulk of a large scan's files. It sorts only as much as is taken, as a quicksort that is paused. */
export class Backlog {
  size = 0;
  /** Each holds older files than the one before it. */
  private piles: Pile[] = [];

  /** The order holds among the files that are added before any is taken. */
  add(file: Queued): void {
    if (this.piles.length === 0) this.piles.push(new Pile());
    this.piles.at(-1)?.add(file);
    this.size++;
  }

  clear(): void {
    this.piles = [];
    this.size = 0;
  }

  *all(): Generator<Queued> {
    for (const pile of this.piles.toReversed()) for (let at = 0; at < pile.length; at++) yield pile.at(at);
  }

  /** Some of the oldest, in order; none only if it is empty. */
  async takeOldest(): Promise<Queued[]> {
    while ((this.piles.at(-1)?.length ?? 0) > AT_ONE_GO) await this.splitOldest();
    const pile = this.piles.pop() ?? new Pile();
    this.size -= pile.length;
    return Array.from({ length: pile.length }, (_, at) => pile.at(at)).sort(byAge);
  }

  private async splitOldest(): Promise<void> {
    const pile = this.piles.at(-1) as Pile;
    const pivot = pile.at(Math.floor(Math.random() * pile.length));
    const [older, newer] = [new Pile(), new Pile()];
    for (let at = 0; at < pile.length; at++) {
      if (at % (16 * AT_ONE_GO) === 0) await breathe();
      const file = pile.at(at);
      (byAge(file, pivot) < 0 ? older : newer).add(file);
    }
    this.piles.splice(-1, 1, ...[newer, older].filter(({ length }) => length > 0));
  }
}
