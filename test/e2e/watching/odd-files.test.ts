import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { nameFromBytes, nameToBytes } from '../../../src/base/names.ts';
import { until } from '../../support/wait.ts';
import { canIsolate, isolated, unprivileged, watched } from './watched.ts';

/** Starts an agent whose target is away, and waits until these files are claimed. Gives a way to bring it back. */
async function queuedUp(names) {
  const here = await watched({}, Object.fromEntries(names.map((name) => [`in/${name}`, name])));
  here.remove('out');
  here.write({ out: 'a file stands where the folder should' });
  const agent = await here.start();
  await until(async () => (await here.history()).filter(({ error }) => error).length === names.length);
  return { here, agent, restore: () => here.remove('out') };
}

it('records a file that vanishes before its turn as gone, and delivers the rest when the target is back', async () => {
  const { here, restore } = await queuedUp(['a', 'b', 'c']);
  here.remove('in/b');
  restore();
  expect((await here.finish()).sort()).toEqual(['a succeeded', 'b gone', 'c succeeded']);
  expect(here.delivered()).toEqual(['a', 'c']);
});

it('delivers a file whose folder was away just when its turn came', async () => {
  const { here, agent, restore } = await queuedUp(['a']);
  fs.renameSync(here.path('in'), here.path('away'));
  restore();
  await agent.logged('WatchUnavailable');
  fs.renameSync(here.path('away'), here.path('in'));
  await here.consumer.got('a');
  await here.finish();
  expect(here.delivered()).toEqual(['a']);
});

it('tries a file again that it may not open at first, and holds up no other', async () => {
  const here = await watched({}, { 'in/locked': 'x' });
  fs.chmodSync(here.path('in/locked'), 0);
  await here.start({ through: unprivileged });
  await here.probe();
  await here.waits('locked', 'access');
  fs.chmodSync(here.path('in/locked'), 0o644);
  await here.consumer.got('locked');
  expect(await here.finish()).toEqual(['locked succeeded']);
});

it.skipIf(!canIsolate)(
  'keeps the source and the old target while the target is full (needs `unshare -Urm`)',
  async () => {
    const rules = [{ name: 'tight', when: { name: 'a' }, send: 'small/', onSuccess: 'delete' }];
    const here = await watched({ rules }, { 'small/': '' });
    const agent = await here.start({ through: isolated('mount -t tmpfs -o size=1m none small'), cwd: here.folder });
    const small = `/proc/${agent.child.pid}/root${here.path('small')}`;
    const content = 'new'.repeat(100_000);
    fs.writeFileSync(`${small}/a`, 'old');
    fs.writeFileSync(`${small}/ballast`, Buffer.alloc(900_000));
    here.write({ 'in/a': content });
    await agent.logged('the disk is full');
    await here.probe();
    expect([here.read('in/a') === content, fs.readFileSync(`${small}/a`, 'utf8')]).toEqual([true, 'old']);
    fs.rmSync(`${small}/ballast`);
    await until(() => !here.has('in/a'));
    expect([fs.readdirSync(small), fs.readFileSync(`${small}/a`, 'utf8') === content]).toEqual([['a'], true]);
  },
);

const NAMES = [
  ...[
    'a b  c ',
    `it's "so"`,
    '[x] (1) {a,b}',
    '$(touch ran)',
    '`touch ran`',
    '; touch ran',
    '*',
    '?',
    '-rf',
    '~',
    'a\\b',
  ],
  ...[
    'line\nbreak',
    'tab\tand\x1b[31m',
    'cafe\u0301',
    'caf\u00e9',
    '&F',
    '%FA_RULE.',
    '%{1}',
    'bank:x',
    '日本語😀',
    'x'.repeat(255),
  ],
  nameFromBytes(Buffer.from('latin\xe9\xff', 'latin1')),
  nameFromBytes(Buffer.from('\uefe9')),
];

it.each([
  ['send', { send: 'out/' }],
  ['a copy step', { process: 'copy.cdp', args: '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.' }],
  ['a command', { process: 'task.cdp', args: '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.' }],
])('delivers any name under the same bytes by %s, and runs or expands nothing', async (_, action) => {
  const here = await watched(
    { default: action },
    {
      'copy.cdp': 'p process\ns1 copy from (file=&F) to (file=out/&N)\npend\n',
      'task.cdp': 'p process\ns1 run task sysopts="ln -- &F out/&N"\npend\n',
    },
  );
  const drop = (name) => fs.writeFileSync(nameToBytes(here.path('in', name)), nameToBytes(name));
  // Some are found by the scan, and some by events.
  for (const name of NAMES.filter((_name, index) => index % 2 === 0)) drop(name);
  await here.start();
  await here.probe();
  for (const name of NAMES.filter((_name, index) => index % 2 === 1)) drop(name);
  expect((await here.finish()).sort()).toEqual(NAMES.map((name) => `${name} succeeded`).sort());
  expect(here.delivered()).toEqual([...NAMES].sort());
  expect(here.consumer.taken.filter(({ path, content }) => !content.equals(nameToBytes(path)))).toEqual([]);
  expect(here.has('ran')).toBe(false);
});

it('records a link, a pipe, a socket or a device as skipped, and follows none', async () => {
  const here = await watched({ watch: { recursive: true } }, { 'private/secret': 'secret' });
  await here.start();
  fs.symlinkSync(here.path('private/secret'), here.path('in/link'));
  fs.symlinkSync(here.path('private'), here.path('in/folder-link'));
  fs.symlinkSync('nowhere', here.path('in/broken-link'));
  execFileSync('mkfifo', [here.path('in/pipe')]);
  const server = createServer().listen(here.path('in/socket'));
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const device = spawnSync('mknod', [here.path('in/device'), 'c', '1', '3']).status === 0 ? ['device'] : [];
  const names = ['link', 'folder-link', 'broken-link', 'pipe', 'socket', ...device];
  expect((await here.finish()).sort()).toEqual(names.map((name) => `${name} skipped`).sort());
  expect(here.delivered()).toEqual([]);
});

it("does not follow a link or read a pipe that takes a claimed file's place", async () => {
  const { here, restore } = await queuedUp(['link', 'pipe']);
  here.write({ secret: 'hush' });
  fs.symlinkSync(here.path('secret'), here.path('link'));
  execFileSync('mkfifo', [here.path('pipe')]);
  for (const name of ['link', 'pipe']) fs.renameSync(here.path(name), here.path('in', name));
  restore();
  const records = await here.finish();
  expect(records).toEqual(expect.arrayContaining(['link skipped', 'pipe skipped']));
  // What was claimed goes, from the snapshot that was taken when it had to wait.
  expect([here.consumer.texts('link'), here.consumer.texts('pipe')]).toEqual([['link'], ['pipe']]);
});

it('leaves its own target, archive and state out of a watch, also when they are named through a link', async () => {
  const action = { send: ['out/', 'link/copies/'], onSuccess: { move: 'in/sent/' } };
  const here = await watched({
    watch: { recursive: true, scanInterval: '50ms' },
    state: 'link/state',
    default: action,
  });
  fs.symlinkSync('in', here.path('link'));
  await here.start();
  here.write({ 'in/a': 'x' });
  await until(() => here.has('in/sent/a') && here.has('in/copies/a'));
  await here.probe();
  expect(await here.finish()).toEqual(['a succeeded']);
});

it.each(['in/', 'link/'])('refuses the target %s, which is the watched folder itself', async (send) => {
  const here = await watched({ default: { send } });
  fs.symlinkSync('in', here.path('link'));
  expect(await here.run(['check'])).toMatchObject({ code: 2, stderr: expect.stringContaining('would loop') });
});
