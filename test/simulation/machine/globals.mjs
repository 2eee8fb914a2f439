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
const OS = { ...os, release: () => '6.1.0', hostname: () => 'here' };
const ZLIB = { ...zlib, createGzip };

/** Gives a function that runs a bundle afresh, with these names in place of the globals, and gives its exports. */
export function compile(text) {
  let code;
  return (globals = {}) => {
    const all = { require: realRequire, exports: {}, ...globals };
    code ??= compileFunction(text, Object.keys(all), { filename: 'product' });
    code(...Object.values(all));
    return all.exports;
  };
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

/** What the product's modules see of the machine: one program's clock, disk and chance. */
export function globalsOf(program, standIns) {
  const { world, pid } = program;
  const { random, clock } = world;
  const fs = nodeFs(program.calls, (work, isClose) => program.later(work, isClose));
  const { promises, ...timers } = timersOf(program);
  const modules = {
    'node:fs': fs,
    'node:fs/promises': fs.promises,
    'node:timers/promises': promises,
    'node:os': OS,
    'node:zlib': ZLIB,
    'node:crypto': {
      createHash: crypto.createHash,
      hash: crypto.hash,
      randomBytes: random.bytes,
      randomUUID: () => random.bytes(16).toString('hex'),
      randomInt: random.below,
    },
  };
  function kill(other) {
    if (!world.isAlive(other)) throw systemError('ESRCH', 'kill');
  }
  return {
    ...timers,
    require: (name) => modules[name] ?? realRequire(name),
    standIns,
    process: Object.create(process, { pid: { value: pid }, platform: { value: 'linux' }, kill: { value: kill } }),
    performance: { now: () => clock.now },
    Math: Object.create(Math, { random: { value: random.next } }),
    Date: class extends Date {
      constructor(...values) {
        super(...(values.length > 0 ? values : [world.date()]));
      }
      static now = () => world.date();
    },
  };
}
