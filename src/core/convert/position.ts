import { Fault } from '../../base/fault.ts';

/**
 * A stretch of a file's text, cut where records end: `['a', 'b', '']` is two whole records, and `['a']` is a part
 * of one. So no record, however long, is ever held whole.
 */
export type Stretch = string[];

export function unconvertible(place: string, cause: string): Fault {
  return new Fault('invalid', `Cannot convert ${place}: ${cause}`);
}

/** How far the source has been read, in the terms of an editor. */
export class Position {
  readonly unit: 'line' | 'record';
  /** The file is not split into records, so its lines are counted only to name a place. */
  readonly #unsplit: boolean;
  #number = 1;
  #column = 1;

  constructor(unit: 'line' | 'record', unsplit: boolean) {
    this.unit = unit;
    this.#unsplit = unsplit;
  }

  pass(stretch: Stretch): void {
    const parts = this.#unsplit ? stretch.join('').split(/[\n\x85]/) : stretch;
    const last = parts.at(-1) ?? '';
    this.#number += parts.length - 1;
    this.#column = (parts.length > 1 ? 1 : this.#column) + last.replace(/[\udc00-\udfff]/g, '').length;
  }

  /** Fails at the first place in `stretch` that `find` gives an index for; otherwise it stays where it is. */
  refuse(stretch: Stretch, find: (text: string) => number, cause: (character: string) => string): void {
    for (const [index, text] of stretch.entries()) {
      const at = find(text);
      if (at < 0) continue;
      this.pass([...stretch.slice(0, index), text.slice(0, at)]);
      throw this.fault(cause(String.fromCodePoint(text.codePointAt(at) ?? 0)));
    }
  }

  fault(cause: string): Fault {
    return unconvertible(`${this.unit} ${this.#number}, column ${this.#column}`, cause);
  }
}
