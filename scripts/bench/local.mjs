import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, readdirSync, statSync, watch, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { run, start, until } from '../support/program.mjs';
import { dropAll, largeFile, newFolder, remove, smallFiles, verify } from './data.mjs';
import { alternate, comparison, median, sync, timed } from './measure.mjs';
import { newSite } from './site.mjs';

const FILES = 10_000;
const SINGLES = 100;
const BARE_AGENT = fileURLToPath(new URL('bare-agent.cjs', import.meta.url));

/** `direct` starts a `cp` for each file; `rsync` gathers files, and starts an `rsync` for them. */
async function startLsyncd(mode) {
  const [from, to, folder] = [newFolder(), newFolder(), newFolder()];
  const config = join(folder, 'lsyncd.conf');
  writeFileSync(
    config,
    `settings { nodaemon = true }\nsync { default.${mode}, source = "${from}", target = "${to}", delay = 0 }\n`,
  );
  const agent = start('lsyncd', ['-log', 'scarce', config]);
  await until(
    () => {
      writeFileSync(join(from, 'ready'), '');
      return existsSync(join(to, 'ready'));
    },
    'lsyncd to start',
    { everyMs: 200 },
  );
  remove(join(from, 'ready'));
  await until(() => !existsSync(join(to, 'ready')), 'lsyncd to settle');
  return { from, to, agent };
}

async function startBareAgent() {
  const [from, to, journal] = [newFolder(), newFolder(), join(newFolder(), 'journal')];
  const agent = start(process.execPath, [BARE_AGENT, from, to, journal]);
  await until(() => statSync(journal, { throwIfNoEntry: false })?.size, 'the bare agent to start');
  return { from, to, agent };
}

async function startDropgate() {
  const site = await newSite();
  return { ...site, agent: await site.start() };
}

const isWhole = (path) => statSync(path, { throwIfNoEntry: false })?.size === 4096;

async function singleFiles({ from, to, agent }) {
  let look = () => {};
  const watcher = watch(to, () => look());
  const times = [];
  for (let each = 0; each < SINGLES; each++) {
    const name = `file-${each}.dat`;
    const fd = openSync(join(from, name), 'w');
    writeSync(fd, randomBytes(4096));
    closeSync(fd);
    const closedAt = performance.now();
    await new Promise((resolve) => {
      look = () => isWhole(join(to, name)) && resolve();
    });
    sync();
    times.push(performance.now() - closedAt);
    await sleep(30);
  }
  watcher.close();
  await agent.stop();
  await verify(from, to);
  return median(times);
}

export async function latency(runs) {
  const [direct, rsync, own, bare] = await alternate(runs, [
    async () => singleFiles(await startLsyncd('direct')),
    async () => singleFiles(await startLsyncd('rsync')),
    async () => singleFiles(await startDropgate()),
    async () => singleFiles(await startBareAgent()),
  ]);
  const work = 'One 4 KiB file, from close to delivered';
  return [
    comparison(work, 'lsyncd (direct)', [direct, own]),
    comparison('The same, beside its other mode', 'lsyncd (rsync)', [rsync, own]),
    comparison('One file, the system calls alone', 'lsyncd (direct)', [direct, bare]),
  ];
}

async function dropMany({ from, to, agent }, delivered) {
  const source = smallFiles(FILES);
  const time = await timed(async () => {
    await dropAll(source, from);
    await delivered();
  });
  await agent.stop();
  await verify(source, to);
  return time;
}

/** In its quicker mode for many files: `direct` takes minutes. */
async function lsyncdFlood() {
  const peer = await startLsyncd('rsync');
  return dropMany(peer, async () => {
    const left = readdirSync(peer.from);
    await until(() => {
      while (left.length > 0 && isWhole(join(peer.to, left.at(-1)))) left.pop();
      return left.length === 0;
    }, 'lsyncd to finish');
  });
}

export async function flood(runs) {
  async function own() {
    const site = await startDropgate();
    return dropMany(site, () => site.recorded(FILES));
  }
  const times = await alternate(runs, [lsyncdFlood, own]);
  return [comparison('10,000 files of 4 KiB dropped on a running agent', 'lsyncd (rsync)', times)];
}

/** Times `copy(to)`, which fills a new folder, and checks the result. */
export async function copyTime(from, copy, to = newFolder()) {
  const time = await timed(() => copy(to));
  await verify(from, to);
  remove(join(to, 'large.dat'));
  return time;
}

export async function onceTime(from, settings) {
  const site = await newSite({ from, ...settings });
  return copyTime(from, site.once, site.to);
}

export async function backlog(runs) {
  const from = smallFiles(FILES);
  const peer = () => copyTime(from, (to) => run('rsync', ['-r', '--fsync', `${from}/`, to]));
  const bareAgent = () =>
    copyTime(from, (to) => run(process.execPath, [BARE_AGENT, from, to, join(newFolder(), 'journal'), '--once']));
  const [rsync, own, bare] = await alternate(runs, [peer, () => onceTime(from), bareAgent]);
  return [
    comparison('10,000 files of 4 KiB as a backlog, `run --once`', 'rsync -r --fsync', [rsync, own]),
    comparison('The backlog, the system calls alone', 'rsync -r --fsync', [rsync, bare]),
  ];
}

export async function large(runs) {
  const from = largeFile(1);
  const peer = () => copyTime(from, (to) => run('rclone', ['copy', '--config', '', from, to]));
  return [comparison('1 GiB, local', 'rclone copy', await alternate(runs, [peer, () => onceTime(from)]))];
}
