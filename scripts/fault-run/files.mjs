import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

const TEMPORARY = '.dropgate-';
/** Each kind meets a rule of its own. */
const kinds = ['keep', 'delete', 'archive', 'process', 'move', 'trigger', 'set', 'gzip'];
const HAVE_TRIGGERS = ['trigger', 'set', 'gzip'];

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
  const source = {
    arrivals: 0,
    /** Of every file that is dropped. */
    names: [],
    /** The hash of every file that must come out, by its name there. */
    expected: new Map(),
    drop(count) {
      for (let each = 0; each < count; each++) {
        const kind = kinds[Math.floor(random() * kinds.length)];
        const stem = `${kind}-${source.arrivals++}`;
        if (kind === 'set') write(`${stem}.xml`, `${stem}.xml`);
        const name = kind === 'gzip' ? `${stem}.dat.gz` : `${stem}.dat`;
        write(`${stem}.dat`, name);
        if (HAVE_TRIGGERS.includes(kind)) source.expected.set(`${name}.done`, sha256(''));
      }
    },
  };
  function write(name, sentAs) {
    const size = 1 + Math.floor(random() * (random() < 0.01 ? 8_000_000 : 8000));
    const data = Buffer.concat([Buffer.from('HDR\n'), Buffer.alloc(size, `${name} ${random()}\n`)]);
    source.names.push(name);
    source.expected.set(sentAs, sha256(data));
    writeFileSync(join(folder, name), data);
  }
  return source;
}

/** A downstream job that takes each file away as soon as it appears, so that a second delivery cannot hide. */
export function consumer(folder, hand) {
  const taken = [];
  const names = new Set();
  mkdirSync(hand);
  function take() {
    for (const name of readdirSync(folder).filter((each) => !each.startsWith(TEMPORARY))) {
      const before = awaitedBy(name);
      const isEarly = before !== undefined && !names.has(before) && !existsSync(join(folder, before));
      renameSync(join(folder, name), join(hand, 'file'));
      taken.push({ name, hash: hashOf(name, readFileSync(join(hand, 'file'))), isEarly });
      names.add(name);
    }
  }
  const timer = setInterval(take, 5);
  return { taken, names, take, stop: () => clearInterval(timer) };
}

/** A trigger comes after its data, and a main file after its companion. */
function awaitedBy(name) {
  if (name.endsWith('.done')) return name.slice(0, -'.done'.length);
  return /^set-.*\.dat$/.test(name) ? name.replace('.dat', '.xml') : undefined;
}

function hashOf(name, bytes) {
  try {
    return sha256(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
  } catch {
    return 'damaged';
  }
}

/** Every count must be 0. */
export function judge(site, source, { taken, names }) {
  const list = (folder) => readdirSync(join(site, folder));
  const strays = (folder, expectedKinds) => {
    const expected = new Set(source.names.filter((name) => expectedKinds.includes(name.split('-')[0])));
    const found = list(folder).filter((name) => !name.startsWith(TEMPORARY));
    return found.filter((name) => !expected.delete(name)).length + expected.size;
  };
  return {
    lost: [...source.expected.keys()].filter((name) => !names.has(name)).length,
    twice: taken.length - names.size,
    partial: taken.filter(({ name, hash }) => source.expected.get(name) !== hash).length,
    tooEarly: taken.filter(({ isEarly }) => isEarly).length,
    temporary: ['in', 'out', 'sent'].flatMap(list).filter((name) => name.startsWith(TEMPORARY)).length,
    misplacedSources: strays('in', ['keep']) + strays('sent', ['archive', 'set']),
  };
}
