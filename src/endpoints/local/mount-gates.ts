import { readlink } from 'node:fs/promises';
import { basename, dirname, join, parse, resolve } from 'node:path';
import { isLocal, type Mount, mountOf, readMounts } from '../../base/mounts.ts';
import { nameFromBytes, systemPath } from '../../base/names.ts';

// A call to a mount that hangs cannot be cancelled, and keeps its thread. So each mount has a gate, which lets
// only a few calls through at a time.

const FRESH_MS = 5000;
/** Of Node's file threads, which all mounts share. */
const MOST_CALLS = 6;
const MOST_LINKS = 40;

export class MountGate {
  readonly name: string;
  #running = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(name: string) {
    this.name = name;
  }

  /** For a call of `node:fs/promises`. */
  async run<Result>(call: () => Promise<Result>): Promise<Result> {
    if (this.#running < MOST_CALLS) this.#running++;
    else await new Promise<void>((turn) => this.#waiting.push(turn));
    try {
      return await call();
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#running--;
      else next();
    }
  }
}

/** Finds the gate of a path, through links too, without asking any mount but the local disks on its way. */
export class MountGates {
  readonly #gates = new Map<string, MountGate>();
  readonly #folders = new Map<string, Promise<MountGate>>();
  readonly #realPaths = new Map<string, Promise<string>>();
  #mounts: Mount[] = [];
  #readAt = Number.NEGATIVE_INFINITY;

  /** That of the folder which holds `path`. */
  of(path: string): Promise<MountGate> {
    return this.inside(dirname(path));
  }

  /** That of `path` itself, or of where it leads. */
  inside(path: string): Promise<MountGate> {
    if (performance.now() - this.#readAt > FRESH_MS) {
      this.#mounts = readMounts();
      this.#readAt = performance.now();
      this.#folders.clear();
      this.#realPaths.clear();
    }
    const gate = this.#folders.get(path) ?? this.#real(path).then((real) => this.#gateAt(real));
    this.#folders.set(path, gate);
    return gate;
  }

  #gateAt(real: string): MountGate {
    const name = mountOf(real, this.#mounts)?.point ?? parse(real).root;
    const gate = this.#gates.get(name) ?? new MountGate(name);
    this.#gates.set(name, gate);
    return gate;
  }

  #real(path: string): Promise<string> {
    const real = this.#realPaths.get(path) ?? this.#follow(path, (parent) => this.#real(parent), { links: 0 });
    this.#realPaths.set(path, real);
    return real;
  }

  async #follow(path: string, realOf: (parent: string) => Promise<string>, count: { links: number }): Promise<string> {
    if (dirname(path) === path) return path;
    const parent = await realOf(dirname(path));
    const here = join(parent, basename(path));
    const mount = mountOf(here, this.#mounts);
    if (mount === undefined || !isLocal(mount) || mount.point === here) return here;
    const link = await this.#gateAt(here)
      .run(() => readlink(systemPath(here), 'buffer'))
      .catch(() => undefined);
    if (link === undefined || ++count.links > MOST_LINKS) return here;
    // Not from the cache, where links that form a loop would wait for each other.
    const afresh = (next: string): Promise<string> => this.#follow(next, afresh, count);
    return afresh(resolve(parent, nameFromBytes(link)));
  }
}
