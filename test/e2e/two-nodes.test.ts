import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, renameSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadIdentity } from '../../src/endpoints/dropgate/identity.ts';
import { openStore } from '../../src/store/open-store.ts';
import { MiB, noise, sha256 } from '../endpoints/transfers.ts';
import { startConsumer } from '../support/consumer.ts';
import { programPath, site } from '../support/program.ts';
import { startProxy } from '../support/proxy.ts';
import { freePort, scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const fingerprintOf = async (node) => (await loadIdentity({ node: 'test', state: node.path('state') })).fingerprint;
const hashOf = (node, name) => sha256(readFileSync(node.path(name)));

/** Two installations with a proxy between them. The branch sends in/ to the depot's root/. */
async function twoNodes({ branch: ofBranch, depot: ofDepot, sender, rewrite } = {}) {
  const [branch, depot, port] = [await site(), await site({}, { 'root/': '', 'library/': '' }), await freePort()];
  const proxy = await startProxy(port, { rewrite });
  const entry = { fingerprint: await fingerprintOf(branch), root: 'root', allow: ['write'], ...sender };
  const receive = { listen: `127.0.0.1:${port}`, from: { branch: entry } };
  depot.configure({ node: 'depot', processes: 'library', watch: undefined, default: undefined, receive, ...ofDepot });
  const url = `dropgate://127.0.0.1:${proxy.port}`;
  const partners = { depot: { url, fingerprint: await fingerprintOf(depot) } };
  branch.configure({ node: 'branch', partners, default: { send: 'depot:/' }, ...ofBranch });
  return { branch, depot, proxy };
}

/** Waits until the node's entries are as `holds` asks. It polls the store, since each command costs a program's start. */
async function untilEntries(node, holds, table = 'entries') {
  const store = await openStore({ state: node.path('state') });
  const probe = async () => holds(await store.all(`SELECT * FROM ${table}`));
  await until(probe, `${holds} in ${node.folder}`).finally(() => store.close());
}

/** The node's whole history, once at least `count` entries have ended. */
async function ended(node, count) {
  await untilEntries(node, (rows) => rows.length >= count && rows.every(({ status }) => status === null));
  return (await node.json(['history', '--limit', '0'])).reverse();
}

describe('two nodes', () => {
  it('do what the walk-through says', async () => {
    const page = readFileSync(new URL('../../docs/two-nodes.md', import.meta.url), 'utf8');
    let script = Array.from(page.matchAll(/^```sh\n(.*?)^```/gms), ([, block]) => block).join('');
    for (const port of new Set(script.match(/:73\d\d/g))) script = script.replaceAll(port, `:${await freePort()}`);
    const bin = scratch({ dropgate: `#!/bin/sh\nexec '${process.execPath}' '${programPath()}' "$@"\n` });
    chmodSync(join(bin, 'dropgate'), 0o755);
    const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
    const shell = spawn('sh', ['-ec', `exec 2>&1\n${script}wait`], { cwd: scratch(), env, detached: true });
    onTestFinished(() => shell.exitCode === 0 || process.kill(-shell.pid, 'SIGKILL'));
    const [chunks, [code]] = await Promise.all([shell.stdout.toArray(), once(shell, 'close')]);
    const output = chunks.join('');
    expect(code, output).toBe(0);
    expect(output.match(/^1001,250.00$/gm)).toHaveLength(2);
    expect(output.split(sha256('1001,250.00\n')).length - 1).toBeGreaterThanOrEqual(3);
  });

  it("carry many small files on one connection, record each on both, and go on by the receiver's rules", async () => {
    const watch = [{ name: 'received', path: 'root', settle: '0s', recursive: true }];
    const { branch, depot, proxy } = await twoNodes({
      depot: { watch, default: { send: 'out/', onSuccess: 'delete' } },
    });
    const names = Array.from({ length: 300 }, (_, index) => `INV_${index} é.csv`).sort();
    branch.write(Object.fromEntries(names.map((name) => [`in/${name}`, name])));
    const consumer = startConsumer(depot.path('out'));
    await depot.start();
    expect(await branch.run(['run', '--once'])).toMatchObject({ code: 0 });
    const there = await ended(depot, 2 * names.length);
    expect([consumer.paths(), depot.list('root'), proxy.attempts]).toEqual([names, [], 1]);
    const recorded = (entries) => entries.map((entry) => `${entry.path} ${entry.state} ${entry.sha256}`).sort();
    const expected = names.map((name) => `${name} succeeded ${sha256(name)}`).sort();
    expect(recorded(await ended(branch, names.length))).toEqual(expected);
    expect(recorded(there.filter(({ partner }) => partner === 'branch'))).toEqual(expected);
  });

  it('keep large files apart that pass through the same buffers at once', async () => {
    const { branch, depot } = await twoNodes({ branch: { default: { send: ['depot:/', 'out/'] } } });
    const files = Array.from({ length: 8 }, (_, n) => [`file-${n}`, Buffer.alloc((5 + n) * MiB + n, `of file ${n} `)]);
    branch.write(Object.fromEntries(files.map(([name, data]) => [`in/${name}`, data])));
    await depot.start();
    expect(await branch.run(['run', '--once'])).toMatchObject({ code: 0 });
    for (const [name, data] of files) {
      expect([hashOf(depot, `root/${name}`), hashOf(branch, `out/${name}`)]).toEqual([sha256(data), sha256(data)]);
    }
  });

  it('record a refusal on both sides, and keep the source', async () => {
    const branchSends = { default: { send: 'depot:/', onSuccess: 'delete' } };
    const { branch, depot } = await twoNodes({ branch: branchSends, sender: { maxSize: 5 } });
    branch.write({ 'in/large': 'too large', 'in/small': 'fits' });
    await depot.start();
    expect(await branch.run(['run', '--once'])).toMatchObject({ code: 1 });
    for (const node of [branch, depot]) {
      const entry = (await node.json(['history', 'large']))[0];
      expect(entry).toMatchObject({ state: 'failed', error: expect.stringContaining('receive.from.branch.maxSize') });
    }
    expect([branch.list('in'), depot.list('root')]).toEqual([['large'], ['small']]);
    expect(await depot.json(['events'])).toContainEqual(expect.objectContaining({ title: 'PartnerRefused' }));
  });

  it("fetch from a watch on the other's folder", async () => {
    const watch = [{ name: 'pickup', path: 'depot:/', settle: '0s', scanInterval: '1s' }];
    const fetches = { watch, default: { send: 'out/', onSuccess: { move: 'depot:/done/' } } };
    const { branch, depot } = await twoNodes({ branch: fetches, sender: { allow: ['read', 'write'] } });
    depot.write({ 'root/statement': noise(MiB) });
    await depot.start();
    await branch.start();
    const hash = sha256(noise(MiB));
    expect(await ended(branch, 1)).toMatchObject([{ state: 'succeeded', sha256: hash }]);
    expect(await ended(depot, 1)).toMatchObject([{ state: 'succeeded', process: 'fetch', sha256: hash }]);
    expect([hashOf(branch, 'out/statement'), depot.list('root'), depot.list('root/done')]).toEqual([
      hash,
      ['done'],
      ['statement'],
    ]);
  });

  it('run a Process with every statement on the SNODE, through a kill of the SNODE during its task', async () => {
    const sender = { allow: ['read', 'write', 'run', 'submit'], run: ['bin/count', 'touch'] };
    const { branch, depot, proxy } = await twoNodes({ sender });
    const rows = 'invoice,100.00\n'.repeat(100_000);
    depot.write({
      'bin/count':
        '#!/bin/sh\necho ran >> runs\nuntil [ -e go ] || [ ! -e runs ]; do sleep 0.05; done\nwc -l < "$1" > count\n',
      'library/keep.cdp': 'keep process\ns1 copy from (file=root/&F) to (file=kept/&F)\npend\n',
    });
    chmodSync(depot.path('bin/count'), 0o755);
    const steps = [
      'copy from (file=rows pnode) compress to (file="/day one.csv" snode)',
      `run task snode sysopts="bin/count 'day one.csv'"`,
      'copy from (file=/c?unt snode) to (file=out/ pnode)',
      'run job snode sysopts="touch job"',
      'submit file=keep.cdp subnode=snode &F=count',
    ];
    branch.write({
      rows,
      'all.cdp': `all process snode=depot\n${steps.map((step, at) => `s${at} ${step}\n`).join('')}pend\n`,
    });
    const receiver = await depot.start();
    await branch.start();
    const submitted = branch.run(['submit', branch.path('all.cdp'), '--wait']);
    await until(() => depot.has('root/runs'));
    await receiver.stop('SIGKILL');
    await depot.start();
    depot.write({ 'root/go': '' });
    expect(await submitted).toMatchObject({ code: 0 });
    await until(() => depot.has('root/job') && depot.has('kept/count'));
    expect([branch.read('out/count').trim(), depot.read('root/runs')]).toEqual(['100000', 'ran\n']);
    expect(proxy.bytes).toBeLessThan(rows.length / 10);
    const processes = (await ended(depot, 6)).map(({ process }) => process).sort();
    expect(processes).toEqual(['fetch', 'keep', 'receive', 'run job', 'run task', 'submit']);
  });
});

describe('a transfer that stops at 60%', () => {
  // Less than the default distance between checkpoints has crossed by then.
  const data = noise(24 * MiB);
  const fetching = {
    branch: {
      watch: [{ name: 'pickup', path: 'depot:/', settle: '0s', scanInterval: '1s' }],
      default: { send: 'out/' },
    },
    sender: { allow: ['read'] },
  };

  /** Both nodes run, and at 60% the proxy has cut the connection, or else holds back the depot's next answer. */
  async function stopped(direction, how = 'cut', ofBranch = {}) {
    let held = false;
    const holdOnce = (answer, { bytes }) => {
      if (held || bytes < data.length * 0.6) return answer;
      held = true;
      return new Promise(() => {});
    };
    const nodes = await twoNodes({
      branch: ofBranch,
      ...(direction === 'fetch' && fetching),
      rewrite: how === 'held' && holdOnce,
    });
    const { branch, depot, proxy } = nodes;
    const [source, target] =
      direction === 'fetch' ? [depot.path('root'), branch.path('out')] : [branch.path('in'), depot.path('root')];
    const drop = (bytes) => {
      branch.write({ draft: bytes });
      renameSync(branch.path('draft'), join(source, 'file'));
    };
    drop(data);
    const consumer = startConsumer(target);
    if (how === 'cut') proxy.cutAfter(data.length * 0.6);
    const programs = { depot: await depot.start(), branch: await branch.start() };
    await until(() => held || proxy.isDown());
    if (direction === 'fetch') await untilEntries(branch, ([row]) => row?.resume, 'custody');
    else await untilEntries(branch, ([row]) => row.cursor?.includes('checkpoint'));
    return { ...nodes, programs, consumer, drop };
  }

  it.each([
    ['send', 'cut', 'nobody'],
    ['send', 'held', 'branch'],
    ['send', 'held', 'depot'],
    ['fetch', 'cut', 'branch'],
  ])('goes on from there: a %s that is %s, with %s killed', async (direction, how, victim) => {
    const nodes = await stopped(direction, how);
    const { branch, depot, proxy, programs, consumer } = nodes;
    if (victim !== 'nobody') {
      await programs[victim].stop('SIGKILL');
      proxy.cut();
      await nodes[victim].start();
    }
    proxy.restore();
    for (const node of [branch, depot]) {
      const entries = await ended(node, 1);
      expect(entries).toMatchObject([{ state: 'succeeded', sha256: sha256(data) }]);
      expect(entries[0].steps.at(-1).resumedAt).toBeGreaterThan(0);
    }
    expect([consumer.paths(), consumer.temporary()]).toEqual([['file'], []]);
    expect(sha256(consumer.taken[0].content)).toBe(sha256(data));
    expect(proxy.bytes / data.length).toBeLessThan(1.3);
  });

  it.each(['send', 'fetch'])('starts over if the source has changed: a %s', async (direction) => {
    // With a snapshot, the first version would go too.
    const { branch, proxy, programs, consumer, drop } = await stopped(direction, 'cut', { custody: { maxSize: '0' } });
    const other = Buffer.from(data).reverse();
    // A branch that saw the change while the depot was away would leave its unfinished file to the depot's sweep.
    await programs.branch.stop();
    drop(other);
    proxy.restore();
    await branch.start();
    await consumer.got('file');
    await ended(branch, 1);
    await until(() => consumer.temporary().length === 0);
    expect(consumer.taken.map(({ content }) => sha256(content))).toEqual([sha256(other)]);
  });
});

describe('a node that is killed while files flow', () => {
  it.each(['branch', 'depot'])('leaves each file to arrive once: the %s', async (victim) => {
    const nodes = await twoNodes({ branch: { default: { send: 'depot:/', onSuccess: 'delete' } } });
    const { branch, depot, proxy } = nodes;
    const consumer = startConsumer(depot.path('root'));
    const programs = { depot: await depot.start(), branch: await branch.start() };
    const files = {};
    const moments = [
      (before) => proxy.bytes > before.bytes + 4 * MiB,
      (before) => consumer.taken.length > before.taken,
      () => consumer.temporary().some((name) => statSync(depot.path('root', name)).size > MiB),
    ];
    for (const [round, moment] of moments.entries()) {
      const before = { bytes: proxy.bytes, taken: consumer.taken.length };
      const fresh = Array.from({ length: 100 }, (_, at) => [
        `${round}-${at}`,
        at === 0 ? noise(8 * MiB + round) : `${round} ${at}`,
      ]);
      Object.assign(files, Object.fromEntries(fresh));
      branch.write(Object.fromEntries(fresh.map(([name, content]) => [`in/${name}`, content])));
      await until(() => moment(before) || branch.list('in').length === 0);
      await programs[victim].stop('SIGKILL');
      programs[victim] = await nodes[victim].start();
    }
    await until(() => branch.list('in').length === 0);
    const names = Object.keys(files).sort();
    expect([consumer.paths(), consumer.temporary()]).toEqual([names, []]);
    expect(consumer.taken.filter(({ path, content }) => !content.equals(Buffer.from(files[path])))).toEqual([]);
    for (const node of [branch, depot]) {
      const entries = await ended(node, names.length);
      expect(entries.map(({ path, state }) => `${path} ${state}`).sort()).toEqual(
        names.map((name) => `${name} succeeded`).sort(),
      );
    }
  });
});
