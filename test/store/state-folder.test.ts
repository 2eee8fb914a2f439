import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, lstatSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { dropgate, site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const isRoot = process.getuid() === 0;
const canMount = isRoot && spawnSync('unshare', ['-m', 'true']).status === 0;
const titles = async (place) => (await place.json(['events'])).map(({ title }) => title);

/** Mounts that only `sh` and the programs started with `options` see. They end with the test. */
async function privateMounts({ folder }) {
  const holder = spawn('unshare', ['-m', 'sh', '-c', 'echo; exec cat']);
  await once(holder.stdout, 'data');
  onTestFinished(() => once(holder.stdin.end() && holder, 'exit'));
  const through = ['nsenter', '-m', '-t', String(holder.pid)];
  const sh = (script) =>
    execFileSync('nsenter', [...through.slice(1), 'sh', '-ec', `cd "$0"; ${script}`, folder], { stdio: 'pipe' });
  return { sh, options: { through } };
}

describe('a store that is new or gone', () => {
  it('is told of: a first one in the log, one that replaces another with an event too', async () => {
    const place = await site();
    expect((await place.run(['run', '--once'])).stdout).toContain('Starting with a new store');
    expect((await place.run(['run', '--once'])).stdout).not.toContain('store');
    for (const ending of ['', '-wal', '-shm']) rmSync(place.path(`state/dropgate.db${ending}`), { force: true });
    await place.run(['event', 'MadeByACommand']);
    expect((await place.run(['run', '--once'])).stdout).toMatch(/"warn".*is not the one that was used here before/);
    await place.run(['run', '--once']);
    expect(await titles(place)).toEqual(['StoreLost', 'MadeByACommand']);
  });

  it.each(['state', 'state/dropgate.db', 'state/dropgate.db-wal'])(
    'pauses work when %s is deleted under it, and is saved so that nothing goes twice',
    async (name) => {
      const place = await site({}, { 'in/a': '1' });
      const agent = await place.start();
      await until(async () => (await place.json(['history']))[0].state === 'succeeded');
      rmSync(place.path(name), { recursive: true, maxRetries: 5 });
      rmSync(place.path('out/a'));
      place.write({ 'in/b': '2' });
      await agent.logged('What it held has been saved');
      const rescued = place.path('state/dropgate.db.rescued');
      expect((await place.run(['restore', rescued])).stderr).toContain('Stop it first');
      await agent.stop('SIGKILL');
      expect((await place.run(['run', '--once'])).stderr).toContain(`dropgate restore ${rescued}`);
      expect(place.list('out')).toEqual([]);
      expect((await place.run(['restore', rescued])).code).toBe(0);
      await place.run(['run', '--once']);
      expect(place.list('out')).toEqual(['b']);
    },
  );
});

describe.runIf(canMount)("the state folder's disk", () => {
  it('is waited for, at a start and while running, and nothing is made in its place', async () => {
    const place = await site({ state: 'var/state' }, { 'in/a': '1', 'disk/': '', 'var/': '' });
    const { sh, options } = await privateMounts(place);
    sh('mount -t tmpfs tmpfs disk; mount --bind disk var');
    await place.run(['run', '--once'], options);
    sh('umount var; rm out/a');
    for (const words of [['run', '--once'], ['event', 'X'], ['fingerprint'], ['history']]) {
      expect((await place.run(words, options)).stderr).toContain(`${place.path('var')}, which is not mounted`);
    }
    expect(place.list('var')).toEqual([]);
    sh('mount --bind disk var');
    const agent = await place.start(options);
    sh('umount -l var');
    await agent.logged('is no longer mounted');
    sh('echo 2 >in/b; mount --bind disk var');
    await until(() => place.has('out/b'));
    expect([place.list('out'), place.list('var')]).toEqual([['b'], []]);
  });

  it('is missed before the first start too, if /etc/fstab lists it', async () => {
    const place = await site({ state: 'var/state' }, { 'var/': '' });
    const { sh, options } = await privateMounts(place);
    sh('printf "# disks\\nLABEL=x\\t$PWD/var  ext4 nofail 0 2\\n" >fstab; mount --bind fstab /etc/fstab');
    expect((await place.run(['run', '--once'], options)).stderr).toContain('which is not mounted');
    expect(place.list('var')).toEqual([]);
  });

  it('loses no commit that follows a failed sync', async () => {
    const place = await site({ state: 'var/state', warn: { diskBelow: '1kB' } }, { 'pool/': '', 'var/': '' });
    const { sh, options } = await privateMounts(place);
    sh(`mount -t tmpfs -o size=48m tmpfs pool; truncate -s 40M pool/disk; mkfs.ext4 -q -b 4096 -E lazy_itable_init=0,lazy_journal_init=0 pool/disk
        fallocate -l 40M pool/disk; mount -o loop pool/disk var`);
    const agent = await place.start(options);
    // The disk gives its unused blocks back to a pool that is then filled, so that writing to one of them fails.
    sh('sync -f var; fstrim var; ! cat /dev/zero >pool/full');
    let files = 0;
    const drop = () => place.write({ [`in/${++files}`]: '' });
    const delivered = () => place.list('out').filter((name) => !name.startsWith('.')).length === files;
    // The first writes still go to blocks that were set aside for the log.
    await until(() => agent.output().includes('Work is paused') || drop());
    sh('rm pool/full');
    await until(delivered);
    drop();
    await until(delivered);
    await agent.stop('SIGKILL');
    // The copy has only what reached the disk.
    sh('sync -f var || true; cp pool/disk after; umount var; mount -o loop after var; rm out/*');
    await place.run(['run', '--once'], options);
    expect(place.list('out')).toEqual([]);
  });
});

it.runIf(isRoot)(
  "leaves what root makes in an account's state folder to that account, and follows no link",
  async () => {
    const place = await site({}, { 'state/': '', 'in/a': '1', 'private/key': 'secret' });
    chownSync(place.path('state'), 65534, 65534);
    chmodSync(place.path('state'), 0o700);
    symlinkSync(place.path('private'), place.path('state/link'));
    for (const words of [['fingerprint'], ['token', 'create', 'x', '--role', 'viewer'], ['run', '--once']]) {
      expect((await place.run(words)).code).toBe(0);
    }
    const names = readdirSync(place.path('state'), { recursive: true }).filter((name) => !name.startsWith('link'));
    expect(names).toEqual(expect.arrayContaining(['identity.pem', 'dropgate.db', 'token', 'logs/dropgate.log']));
    expect(names.filter((name) => lstatSync(place.path('state', name)).uid !== 65534)).toEqual([]);
    expect(lstatSync(place.path('private/key')).uid).toBe(0);
  },
);

describe('the configurations of a store', () => {
  const yaml = (watch, more = '') => `${more}watch: [{ path: ${watch}, settle: 0s }]\ndefault: { send: out/ }\n`;
  const runOf =
    (place) =>
    (file, ...words) =>
      dropgate([...(words.length > 0 ? words : ['run', '--once']), '-c', place.path(file)]);

  it.each([
    ['in the folder beside it', 'two/c.yaml', yaml('in')],
    ['in the folder beside it, with the same watch', 'two/c.yaml', yaml('../one/in')],
    ['in the same folder', 'one/other.yaml', yaml('../two/in')],
  ])('do not include an unrelated one %s, until it is joined', async (_, file, text) => {
    const place = await site({}, { 'one/c.yaml': yaml('in'), 'one/in/': '', 'two/in/': '', [file]: text });
    const run = runOf(place);
    expect((await run('one/c.yaml')).code).toBe(0);
    for (const words of [[], ['event', 'X']]) {
      const { code, stderr } = await run(file, ...words);
      expect([code, stderr]).toEqual([2, expect.stringContaining(`belongs to ${place.path('one/c.yaml')}`)]);
    }
    await run(file, 'store', 'join');
    expect([(await run(file)).code, (await run('one/c.yaml')).code]).toEqual([0, 0]);
  });

  it('follow a folder that is renamed or copied, and a watch that is changed', async () => {
    const place = await site({}, { 'a/one/c.yaml': yaml('in'), 'a/one/in/': '', 'a/one/new/': '' });
    const run = runOf(place);
    await run('a/one/c.yaml');
    cpSync(place.path('a'), place.path('b'), { recursive: true });
    expect((await run('b/one/c.yaml')).code).toBe(0);
    renameSync(place.path('a/one'), place.path('a/two'));
    expect((await run('a/two/c.yaml')).code).toBe(0);
    place.write({ 'a/two/c.yaml': yaml('new'), 'a/two/copy.yaml': yaml('new', 'node: second\n') });
    expect([(await run('a/two/c.yaml')).code, (await run('a/two/copy.yaml')).code]).toEqual([0, 0]);
  });
});
