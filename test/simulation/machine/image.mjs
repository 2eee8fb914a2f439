import crypto from 'node:crypto';
import { createRequire } from 'node:module';
import os from 'node:os';
import { Transform } from 'node:stream';
import { compileFunction } from 'node:vm';
import zlib from 'node:zlib';
import { systemError } from './file-system.mjs';
import { nodeFs } from './node-fs.mjs';
import { timersOf } from './timers.mjs';

const realRequire = createRequire(import.meta.url);

/** Runs a bundle with these names in place of the globals, and gives its exports. */
export function load(text, globals = {}) {
  const all = { require: realRequire, exports: {}, ...globals };
  compileFunction(text, Object.keys(all), { filename: 'product' })(...Object.values(all));
  return all.exports;
}

/** Node's own works on another thread, in real time. */
function createGzip() {
  const chunks = [];
  return new Transform({
    transform(chunk, _, done) {
      chunks.push(Buffer.from(chunk));
      done();
    },
    flush: (done) => done(null, zlib.gzipSync(Buffer.concat(chunks))),
  });
}

/**
 * The product's modules, with the clock, disk and chance of the `program` that has them now. Loading them for each
 * start would take most of a seed's time, so a dead program's image goes to the next.
 */
export class Image {
  program;

  constructor(text) {
    const world = () => this.program.world;
    const random = () => world().random;
    const calls = new Proxy({}, { get: (_, name) => this.program.calls[name] });
    const fs = nodeFs(calls, (work, isLast) => this.program.later(work, isLast));
    const { promises, ...timers } = timersOf(() => this.program);
    const modules = {
      'node:fs': fs,
      'node:fs/promises': fs.promises,
      'node:timers/promises': promises,
      'node:os': { ...os, release: () => '6.1.0', hostname: () => 'here' },
      'node:zlib': { ...zlib, createGzip },
      'node:crypto': {
        createHash: crypto.createHash,
        hash: crypto.hash,
        randomBytes: (count) => random().bytes(count),
        randomUUID: () => random().bytes(16).toString('hex'),
        randomInt: (bound) => random().below(bound),
      },
    };
    function kill(pid) {
      if (!world().isAlive(pid)) throw systemError('ESRCH', 'kill');
    }
    this.product = load(text, {
      ...timers,
      require: (name) => modules[name] ?? realRequire(name),
      standIns: () => this.program.standIns,
      process: Object.create(process, {
        pid: { get: () => this.program.pid },
        platform: { value: 'linux' },
        kill: { value: kill },
      }),
      performance: { now: () => world().clock.now },
      Math: Object.create(Math, { random: { value: () => random().next() } }),
      Date: class extends Date {
        constructor(...values) {
          super(...(values.length > 0 ? values : [world().date()]));
        }
        static now = () => world().date();
      },
    });
  }
}
