import crypto from 'node:crypto';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { systemError } from './file-system.mjs';
import { nodeFs } from './node-fs.mjs';
import { GLOBALS } from './product.mjs';
import { systemCalls } from './system-calls.mjs';

const realRequire = createRequire(import.meta.url);
const realCrypto = { createHash: crypto.createHash, hash: crypto.hash, timingSafeEqual: crypto.timingSafeEqual };
const F_SETLEASE = 1024;

/** One running dropgate: a fresh copy of the product's modules, with the simulated clock, disk and chance. */
export class Program {
  dead = false;
  pausedUntil = 0;
  #calls;

  constructor(world, pid, standIns) {
    const { clock, random } = world;
    this.pid = pid;
    this.#calls = systemCalls(world, this);
    const timers = timersOf(clock, this);
    const fs = nodeFs(this.#calls, world.disk, this.#inTime(clock, random));
    const linux = world.scenario.hasLinuxCalls ? linuxCallsOn(this.#calls) : undefined;
    const modules = {
      'node:fs': fs,
      'node:fs/promises': fs.promises,
      'node:timers/promises': timers.promises,
      'node:crypto': cryptoOf(random),
    };
    const globals = {
      ...timers,
      require: (name) => modules[name] ?? realRequire(name),
      exports: {},
      standIns: { ...standIns(this), linuxCalls: () => linux },
      process: Object.create(process, {
        pid: { value: pid },
        kill: { value: (other) => world.isAlive(other) || raise(systemError('ESRCH', 'kill')) },
      }),
      performance: { now: () => clock.now },
      ...dateAndMathOf(world),
    };
    world.code(...GLOBALS.map((name) => globals[name]));
    this.product = globals.exports;
  }

  die() {
    if (!this.dead) this.#calls.closeAll();
    this.dead = true;
  }

  /** Calls overtake one another. As in Node, a close waits for those that came before it. */
  #inTime(clock, random) {
    let lastAt = 0;
    return (work, isLast) =>
      new Promise((resolve, reject) => {
        const ms = isLast ? Math.max(lastAt - clock.now, 0) + 0.01 : random.next();
        lastAt = Math.max(lastAt, clock.now + ms);
        const answer = () => {
          try {
            resolve(work());
          } catch (error) {
            if (!this.dead) reject(error);
          }
        };
        clock.after(ms, answer, this);
      });
  }
}

function raise(error) {
  throw error;
}

// Each program has its own copy of every class, and one class more would slow them all.
let current;
const SIMULATED = {
  Date: class extends Date {
    constructor(...values) {
      super(...(values.length > 0 ? values : [current.date()]));
    }
    static now = () => current.date();
    static [Symbol.hasInstance] = (value) => value instanceof Date;
  },
  Math: Object.create(Math, { random: { value: () => current.random.next() } }),
};

function dateAndMathOf(world) {
  current = world;
  return SIMULATED;
}

class Timer {
  constructor(clock, program, action, ms, repeats) {
    const fire = () => {
      if (repeats) this.refresh();
      action();
    };
    this.start = () => clock.after(ms, fire, program);
    this.due = this.start();
  }

  clear() {
    this.due.cancelled = true;
  }

  refresh() {
    this.clear();
    this.due = this.start();
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

function timersOf(clock, program) {
  const start = (action, ms, repeats) => new Timer(clock, program, action, ms >= 1 ? ms : 1, repeats);
  const setImmediate = (action) => new Timer(clock, program, action, 0.05);
  const clear = (timer) => timer?.clear();
  const sleep = (ms, value, { signal } = {}) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = () => {
        timer.clear();
        reject(signal.reason);
      };
      const timer = start(() => {
        signal?.removeEventListener('abort', abort);
        resolve(value);
      }, ms);
      signal?.addEventListener('abort', abort);
    });
  return {
    setTimeout: (action, ms, ...values) => start(() => action(...values), ms),
    setInterval: (action, ms) => start(action, ms, true),
    clearTimeout: clear,
    clearInterval: clear,
    setImmediate,
    promises: { setTimeout: sleep, setImmediate: () => new Promise(setImmediate) },
  };
}

function cryptoOf(random) {
  return {
    ...realCrypto,
    randomBytes: random.bytes,
    randomUUID: () => random.bytes(16).toString('hex'),
    randomInt: (least, most) => (most === undefined ? random.below(least) : random.between(least, most - 1)),
  };
}

/** src/base/linux.ts. */
function linuxCallsOn(calls) {
  const errno = (call) => {
    try {
      call();
      return 0;
    } catch (error) {
      return constants.errno[error.code] ?? raise(error);
    }
  };
  return {
    fcntl: (fd, command, lease) => (command === F_SETLEASE && lease === 0 && calls.hasWriter(fd) ? constants.errno.EAGAIN : 0),
    renameNoReplace: (from, to) => errno(() => calls.rename(from, to, false)),
    syncfs: (fd) => errno(() => calls.syncfs(fd)),
    startWriteback: () => 0,
    dropFromCache: async () => {},
    limitHeaps() {},
  };
}
