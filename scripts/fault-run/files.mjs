import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const TEMPORARY = '.dropgate-';
/** Each kind meets a rule of its own. */
export const kinds = ['keep', 'delete', 'move', 'process'];

const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** A small generator, so that a seed names a run's files and faults. */
export function seeded(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    return createHash('md5').update(String(state)).digest().readUInt32LE() / 2 ** 32;
  };
}

/** Writes files straight into the watch. One in a hundred is large enough to be checkpointed. */
export function producer(folder, random) {
  const hashes = new Map();
  return {
    hashes,
    drop(count) {
      for (let each = 0; each < count; each++) {
        const name = `${kinds[Math.floor(random() * kinds.length)]}-${hashes.size}.dat`;
        const size = 1 + Math.floor(random() * (random() < 0.01 ? 8_000_000 : 8000));
        const data = Buffer.alloc(size, `${name} ${random()} `);
        hashes.set(name, sha256(data));
        writeFileSync(join(folder, name), data);
      }
    },
  };
}

/** A downstream job that takes each file away as soon as it appears, so that a second delivery cannot hide. */
export function consumer(folder, hand) {
  const taken = [];
  mkdirSync(hand);
  function take() {
    for (const name of readdirSync(folder).filter((each) => !each.startsWith(TEMPORARY))) {
      renameSync(join(folder, name), join(hand, 'file'));
      taken.push({ name, hash: sha256(readFileSync(join(hand, 'file'))) });
    }
  }
  const timer = setInterval(take, 5);
  return { taken, take, stop: () => clearInterval(timer) };
}

/** Every count must be 0. */
export function judge(site, hashes, taken) {
  const names = new Set(taken.map(({ name }) => name));
  const list = (folder) => readdirSync(join(site, folder));
  const strays = (folder, expectedKinds) => {
    const expected = new Set([...hashes.keys()].filter((name) => expectedKinds.includes(name.split('-')[0])));
    const found = list(folder).filter((name) => !name.startsWith(TEMPORARY));
    return found.filter((name) => !expected.delete(name)).length + expected.size;
  };
  return {
    lost: [...hashes.keys()].filter((name) => !names.has(name)).length,
    twice: taken.length - names.size,
    partial: taken.filter(({ name, hash }) => hashes.get(name) !== hash).length,
    temporary: ['in', 'out', 'sent'].flatMap(list).filter((name) => name.startsWith(TEMPORARY)).length,
    misplacedSources: strays('in', ['keep']) + strays('sent', ['move']),
  };
}
