import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { apiOf } from '../support/api.ts';
import { gnupg, hasGpg } from '../support/pgp.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { dropgate, site } from '../support/program.ts';
import { startS3 } from '../support/s3.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { until } from '../support/wait.ts';
import { hoursOn, ruleSite, zipped } from './steps-site.ts';

const { gpg, key } = gnupg();

describe.skipIf(!hasSshd() || !zipped)('steps at an SFTP partner', () => {
  let server;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());

  /** The partner "bank" is the site's own folder far/. */
  async function siteWith(rule, files, path = 'in') {
    const s = await ruleSite({ skip: true }, { 'far/': '', ...files });
    const partners = { bank: { ...server.partner, url: server.partner.url + s.path('far') } };
    s.configure({ partners, watch: [{ name: 'inbox', path, settle: '0s' }], default: undefined, rules: [rule] });
    return s;
  }

  it('uploads a packed set with a checksum, and the members of an archive', async () => {
    const trigger = { name: '{name}.sha256', contents: 'sha256' };
    const rule = { with: '{stem}.xml', transform: ['unzip', 'gzip'], send: 'bank:up/', trigger };
    const s = await siteWith(rule, { 'in/a.zip': zipped({ 'sub/m': 'member' }), 'in/a.xml': 'companion' });
    expect((await s.once()).code).toBe(0);
    expect(Object.keys(s.tree('far/up'))).toEqual(['a.xml.gz', 'sub/m.gz', 'sub/m.gz.sha256']);
    const packed = s.bytes('far/up/sub/m.gz');
    expect(String(gunzipSync(packed))).toBe('member');
    expect(s.read('far/up/sub/m.gz.sha256')).toBe(`${createHash('sha256').update(packed).digest('hex')}  m.gz\n`);
  });

  it('takes a URL in the watch command, and logs in as ssh would', async () => {
    const own = (name) => readFileSync(`${server.folder}/${name}`);
    const s = await ruleSite(
      { skip: true },
      { 'in/a': 'text', '.ssh/id_ed25519': own('id'), '.ssh/known_hosts': own('known_hosts') },
    );
    const target = `sftp://${server.user}@127.0.0.1:${server.port}${s.path('far')}`;
    const env = { HOME: s.folder, XDG_STATE_HOME: '', SSH_AUTH_SOCK: '' };
    const { code } = await dropgate(['watch', s.path('in'), '--move', target, '--settle', '0s', '--once'], { env });
    expect([code, s.tree('far'), s.list('in'), s.has('.local/state/dropgate')]).toEqual([0, { a: 'text' }, [], true]);
  });

  it('fetches a set, verifies it, lets a command rework it and archives it over there', async () => {
    const rule = {
      verify: { checksum: '{name}.md5' },
      run: 'sed -i s/text/other/ %FA_FILE_FOUND.',
      send: ['out/', 'two/'],
      trigger: '{name}.ok',
      onSuccess: { move: 'done/', keep: '1s' },
    };
    const files = { 'far/in/a': 'text', 'far/in/a.md5': createHash('md5').update('text').digest('hex') };
    const s = await siteWith(rule, files, 'bank:in');
    const agent = await s.start();
    await agent.logged('archived file');
    await until(() => s.list('far/done').length === 0);
    expect([s.tree('out'), s.read('two/a'), s.list('far/in')]).toEqual([{ a: 'other', 'a.ok': '' }, 'other', []]);
  });
});

it('writes a trigger to S3, after the data', async () => {
  const store = await startS3();
  const rule = { transform: 'gzip', send: 's3://files/in/', trigger: '{name}.done' };
  const s = await ruleSite(rule, { 'in/a': 'text' }, { partners: { store: store.partner } });
  expect((await s.once()).code).toBe(0);
  expect(store.files.all().sort()).toEqual(['in/a.gz', 'in/a.gz.done']);
});

it.skipIf(!hasPostgres)('tells repeats, and removes what it has archived, with PostgreSQL', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const rule = { with: '{stem}.xml', verify: { unique: true }, send: 'out/', onSuccess: { move: 'sent/', keep: '1h' } };
  const files = { 'in/a.csv': 'same', 'in/a.xml': '1', 'in/b.csv': 'same', 'in/b.xml': '2' };
  const s = await ruleSite(rule, files, { store: await postgres.newDatabase() });
  expect((await s.once()).stdout).toContain('It is a repeat');
  expect([s.list('out').length, s.list('sent').length]).toEqual([2, 2]);
  await s.once(hoursOn(2));
  expect(s.list('sent')).toEqual([]);
});

describe('an agent of a core elsewhere', () => {
  it('has its steps run by the core, which refuses commands and keys outside its folders', async () => {
    const hub = await site({ node: 'hub', watch: [], default: undefined }, { 'key.asc': '' });
    await hub.start();
    const api = apiOf(hub);
    const { token } = await api.as('branch', 'agent', [hub.path('in'), hub.path('out')]);
    const send = `${hub.path('out')}/`;
    const rules = [
      { when: { name: 'command' }, run: `touch ${hub.path('out/ran')}` },
      { when: { name: 'secret' }, transform: { decrypt: { key: hub.path('key.asc') } }, send },
      { when: { name: '*.csv' }, with: '{stem}.xml', transform: 'gzip', trigger: '{name}.done', move: send },
    ];
    const watch = [{ name: 'inbox', path: hub.path('in'), settle: '0s' }];
    const branch = await site({ node: 'branch', core: { url: hub.url, token }, watch, default: undefined, rules });
    hub.write({ 'in/command': '1', 'in/secret': '2', 'in/a.csv': '3', 'in/a.xml': '4' });
    const agent = await branch.start();
    await agent.logged('The core refused command');
    await agent.logged('The core refused secret');
    await until(() => hub.list('in').length === 2);
    expect(hub.list('out')).toEqual(['a.csv.gz', 'a.csv.gz.done', 'a.xml.gz']);
  });
});

describe.skipIf(!hasGpg || !zipped)("a Process's copy", () => {
  it('transforms one file, many files, an archive and the input of a command', async () => {
    const { pub, sec } = key('ours', { passphrase: 'a passphrase' });
    const process = `all process
      seal copy from (file=data/a.txt) to (file=out/ sysopts=":transform=(gzip,encrypt):encrypt.to=public.asc:line.end=crlf:")
      open copy from (file=out/a.txt.gz.pgp sysopts=":transform=(decrypt,gunzip):decrypt.key=secret.asc:passphrase.file=pass:")
                to (file=two/)
      many copy from (file=data/*.txt) to (file=many/ sysopts=":transform=gzip:")
      apart copy from (file=data/x.zip) to (file=members/ sysopts=":transform=unzip:")
      feed copy from (file=data/cut.gz sysopts=":transform=gunzip:") to (file="cat > fed" sysopts=":pipe=yes:")
      pend`;
    const keys = { 'public.asc': readFileSync(pub), 'secret.asc': readFileSync(sec), pass: 'a passphrase\n' };
    const data = { 'data/a.txt': 'a\n', 'data/b.txt': 'b\n', 'data/x.zip': zipped({ 'sub/m': 'member' }) };
    const cut = gzipSync('text'.repeat(1_000_000)).subarray(0, -4);
    const s = await ruleSite(
      { process: 'all.cdp' },
      { 'all.cdp': process, 'in/go': '1', 'data/cut.gz': cut, ...keys, ...data },
    );
    expect((await s.once()).stdout).toContain('failed with code 8 at feed: The gzip file is damaged');
    const opened = gpg(['--passphrase', 'a passphrase', '-d'], s.bytes('out/a.txt.gz.pgp'));
    expect([String(gunzipSync(opened)), s.tree('two')]).toEqual(['a\r\n', { 'a.txt': 'a\r\n' }]);
    expect([s.list('many'), s.tree('members')]).toEqual([['a.txt.gz', 'b.txt.gz'], { 'sub/m': 'member' }]);
    expect(s.has('fed')).toBe(false);
  });
});
