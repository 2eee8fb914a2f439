import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { utf16 } from '../config/load-files.ts';
import { flipped } from '../steps/bytes.ts';
import { gnupg, hasGpg } from '../support/pgp.ts';
import { scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { hoursFromNow, hoursOn, kindsOf, ruleSite, zipped } from './steps-site.ts';

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const PAYROLL = 'HDR,1\r\na\r\nb\r\nTRL,2\r\n';
const FRAMED = { header: '^HDR,', trailer: '^TRL,(?<records>\\d+)$' };
const { gpg, key } = gnupg();

describe('firstLine', () => {
  it('routes by the first line, and fills in its groups', async () => {
    const rule = { when: { name: '*.csv', firstLine: { regex: '^HDR,(?<bank>\\w+)$' } }, send: 'out/%{bank}/' };
    const files = { 'in/a.csv': utf16('HDR,north\r\nx'), 'in/b.csv': 'other\nHDR,south', 'in/c.txt': 'HDR,east' };
    const s = await ruleSite(rule, files, { default: { send: 'out/rest/' } });
    expect((await s.run(['explain', s.path('in/a.csv')])).stdout).toContain('out/north/a.csv');
    expect((await s.once()).code).toBe(0);
    expect(Object.keys(s.tree('out'))).toEqual(['north/a.csv', 'rest/b.csv', 'rest/c.txt']);
  });
});

describe('sets', () => {
  const rule = { when: { name: 'PAY_*.csv' }, with: ['{stem}.xml'], send: 'out/', trigger: '{name}.done' };

  it('waits for all of a set, sends the main file last and then the trigger, and retires them together', async () => {
    const s = await ruleSite({ ...rule, onSuccess: { move: 'sent/' } }, {}, { default: { send: 'other/' } });
    await s.start();
    s.write({ 'in/PAY_1.xml': 'x1', 'in/PAY_2.csv': 'c2', 'in/note.xml': 'n' });
    await until(
      async () =>
        (await s.json(['status'])).members[0]?.watches[0].waiting.filter(({ detail }) => /set/.test(detail)).length ===
        2,
    );
    expect(s.tree('out')).toEqual({});
    s.write({ 'in/PAY_1.csv': 'c1', 'in/PAY_2.XML': 'x2' });
    await until(async () => (await s.entries()).filter(({ state }) => state === 'succeeded').length === 3);
    const sets = { 'PAY_1.csv': 'c1', 'PAY_1.xml': 'x1', 'PAY_2.XML': 'x2', 'PAY_2.csv': 'c2' };
    expect(s.tree('out')).toEqual({ ...sets, 'PAY_1.csv.done': '', 'PAY_2.csv.done': '' });
    expect([s.tree('sent'), s.tree('other'), s.list('in')]).toEqual([sets, { 'note.xml': 'n' }, ['note.xml']]);
    const first = (await s.entries()).find(({ path }) => path === 'PAY_1.csv');
    expect(first.targets).toEqual(['PAY_1.xml', 'PAY_1.csv', 'PAY_1.csv.done'].map((name) => s.path('out', name)));
  });

  it('raises FileStuck for either half of a set', async () => {
    const watch = [{ name: 'inbox', path: 'in', settle: '0s', stuckAfter: '300ms' }];
    const s = await ruleSite(rule, { 'in/PAY_1.csv': 'c', 'in/PAY_2.xml': 'x' }, { watch });
    const agent = await s.start();
    await agent.logged('It waits for: the rest of its set, PAY_1.xml');
    await agent.logged('PAY_2.xml in the watch inbox has waited');
  });

  it('uses a kept companion once, and sends no kept set twice', async () => {
    const s = await ruleSite(rule, { 'in/PAY_1.csv': 'c', 'in/PAY_1.xml': 'x' });
    expect((await s.once()).code).toBe(0);
    chmodSync(s.path('in/PAY_1.csv'), 0o600);
    expect((await s.once()).code).toBe(0);
    s.write({ 'in/PAY_1.csv': 'second' });
    expect((await s.once()).stdout).toContain('a new PAY_1.xml in place of the used one');
    s.write({ 'in/PAY_1.xml': 'second too' });
    expect((await s.once()).code).toBe(0);
    expect([s.read('out/PAY_1.csv'), s.read('out/PAY_1.xml')]).toEqual(['second', 'second too']);
    expect(await s.entries()).toHaveLength(2);
  });

  it('lets a file go its own way when its main file has met another rule', async () => {
    const files = { 'in/PAY_1.csv': 'other', 'in/PAY_1.xml': 'x' };
    const s = await ruleSite({ ...rule, when: { ...rule.when, firstLine: 'HDR*' } }, files, {
      default: { send: 'rest/' },
    });
    expect((await s.once()).code).toBe(0);
    expect(s.list('rest')).toEqual(['PAY_1.csv', 'PAY_1.xml']);
  });

  it('sends neither main file nor trigger after a companion failed, and goes on at a retry', async () => {
    const files = { 'in/PAY_1.csv': 'c', 'in/PAY_1.xml': 'x', 'out/PAY_1.xml': 'old' };
    const s = await ruleSite({ ...rule, ifExists: 'fail', onSuccess: 'delete', onFailure: { move: 'bad/' } }, files);
    expect((await s.once()).code).toBe(1);
    expect([s.list('out'), s.list('bad')]).toEqual([['PAY_1.xml'], ['PAY_1.csv', 'PAY_1.xml']]);
    rmSync(s.path('out/PAY_1.xml'));
    await s.run(['retry', '1']);
    expect((await s.once()).code).toBe(0);
    expect(s.tree('out')).toEqual({ 'PAY_1.csv': 'c', 'PAY_1.csv.done': '', 'PAY_1.xml': 'x' });
    expect([s.list('in'), s.list('bad')]).toEqual([[], []]);
  });

  it('delivers each version of a set that is written over while it waits', async () => {
    const files = { 'in/PAY_1.csv': 'c1', 'in/PAY_1.xml': 'x1', away: 'a file where the folder should be' };
    const s = await ruleSite({ ...rule, send: 'away/', ifExists: 'append', trigger: undefined }, files);
    const agent = await s.start();
    await agent.logged('tries again');
    s.write({ 'in/PAY_1.xml': '+x2', 'in/PAY_1.csv': '+c2' });
    await until(async () => (await s.entries()).length === 2);
    rmSync(s.path('away'));
    await until(async () => (await s.entries()).every(({ state }) => state === 'succeeded'));
    expect(s.tree('away')).toEqual({ 'PAY_1.csv': 'c1+c2', 'PAY_1.xml': 'x1+x2' });
  });
});

describe('a set that an operator handles', () => {
  const rule = { when: { name: '*.csv' }, with: '{stem}.xml', send: 'out/', trigger: '{name}.done' };
  const files = { 'in/a.csv': 'c', 'in/a.xml': 'x' };

  it('is sent again from its archive', async () => {
    const s = await ruleSite({ ...rule, onSuccess: { move: 'sent/' } }, files);
    await s.once();
    rmSync(s.path('out'), { recursive: true });
    expect((await s.run(['retry', '1', '--again'])).code).toBe(0);
    await s.once();
    expect(s.tree('out')).toEqual({ 'a.csv': 'c', 'a.csv.done': '', 'a.xml': 'x' });
  });

  it('goes at once when it is retried with a rule that has no hours any more', async () => {
    const s = await ruleSite({ ...rule, hours: hoursFromNow(3) }, files);
    await s.once();
    s.configure({ default: undefined, rules: [{ name: 'r', ...rule, onSuccess: 'delete' }] });
    expect(await s.run(['retry', '1', '--current'])).toMatchObject({ code: 0, stderr: '' });
    await s.once();
    expect([s.tree('out'), s.list('in')]).toEqual([{ 'a.csv': 'c', 'a.csv.done': '', 'a.xml': 'x' }, []]);
  });
});

describe('verify', () => {
  it('lets only a sound file go, and says what is wrong with any other', async () => {
    const files = { 'in/good': PAYROLL, 'in/short': PAYROLL.replace('b\r\n', '') };
    const s = await ruleSite({ verify: FRAMED, run: 'echo %FA_NOT_PATH. >> ran', send: 'out/' }, files);
    const { code, stdout } = await s.once();
    expect([code, s.list('out'), s.read('ran')]).toEqual([1, ['good'], 'good\n']);
    expect(stdout).toContain('failed with code 8 at verify: The trailer counts 2 records, but the file has 1 record');
    expect(kindsOf((await s.entries()).find(({ path }) => path === 'good'))).toEqual(['verify', 'task', 'copy']);
  });

  it('waits for the checksum file, and takes it again for a mended file', async () => {
    const s = await ruleSite({ verify: { checksum: '{name}.sha256' }, move: 'out/' }, { 'in/a.csv': 'damaged' });
    expect((await s.once()).stdout).toContain('the rest of its set, a.csv.sha256');
    s.write({ 'in/a.csv.sha256': `\ufeff${sha256('whole').toUpperCase()} *a.csv\r\n` });
    expect((await s.once()).stdout).toContain(`checksum is ${sha256('damaged')}, but a.csv.sha256 says`);
    s.write({ 'in/a.csv': 'whole' });
    expect((await s.once()).code).toBe(0);
    expect([s.tree('out'), s.list('in')]).toEqual([{ 'a.csv': 'whole' }, []]);
  });

  it('reads a mended checksum file at a retry', async () => {
    const files = { 'in/a.csv': 'whole', 'in/a.csv.md5': '0'.repeat(32) };
    const s = await ruleSite({ verify: { checksum: '{name}.md5' }, move: 'out/' }, files);
    await s.once();
    s.write({ 'in/a.csv.md5': `${createHash('md5').update('whole').digest('hex')}\n` });
    await s.run(['retry', '1']);
    await s.once();
    expect([s.tree('out'), s.list('in')]).toEqual([{ 'a.csv': 'whole' }, []]);
  });

  it('refuses bytes that the rule has delivered, but not those of a failure', async () => {
    const rule = { verify: { unique: true }, run: 'test %FA_NOT_PATH. != bad', send: 'out/' };
    const s = await ruleSite(rule, { 'in/bad': 'same' });
    await s.once();
    s.write({ 'in/a': 'same', 'in/b': 'same', 'in/c': 'other' });
    await s.once();
    expect(Object.values(s.tree('out')).sort()).toEqual(['other', 'same']);
    s.write({ 'in/d': 'other' });
    expect((await s.once()).stdout).toMatch(/It is a repeat: Process \d \(c\) has delivered the same bytes/);
    expect(s.list('out')).toHaveLength(2);
  });
});

describe('run', () => {
  it('gives a command any name as data, and tries again after status 75', async () => {
    const name = `$(touch x) 'a" ;.csv`;
    const run = 'test -e tried || { touch tried; exit 75; }; cp %FA_FILE_FOUND. out/';
    const s = await ruleSite({ run, onSuccess: 'delete' }, { [`in/${name}`]: 'text' });
    expect((await s.once()).code).toBe(0);
    expect([s.tree('out'), s.list('in'), s.has('x')]).toEqual([{ [name]: 'text' }, [], false]);
  });

  it('sends what the command has made of the file, once', async () => {
    const s = await ruleSite({ run: 'sed -i s/a/bb/ %FA_FILE_FOUND.', send: ['out/', 'two/'] }, { 'in/f': 'aa' });
    await s.once();
    await s.once();
    expect([s.read('out/f'), s.read('two/f'), (await s.entries()).length]).toEqual(['bba', 'bba', 1]);
  });
});

describe('move and trigger', () => {
  it('never overwrites, and names the trigger after the name that the file got', async () => {
    const trigger = { name: '{stem}.sha256', contents: 'sha256' };
    const s = await ruleSite({ move: 'out', trigger }, { 'in/a.csv': 'new', 'out/a.csv': 'old' });
    expect((await s.once()).code).toBe(0);
    expect(s.tree('out')).toEqual({
      'a.csv': 'old',
      'a (1).csv': 'new',
      'a (1).sha256': `${sha256('new')}  a (1).csv\n`,
    });
    expect(s.list('in')).toEqual([]);
  });

  it('never lets a trigger replace its data', async () => {
    const s = await ruleSite({ move: 'out/', trigger: '{stem}.ok' }, { 'in/a.ok': 'data' });
    expect((await s.once()).stdout).toContain('The trigger would replace');
    expect([s.tree('out'), s.list('in')]).toEqual([{ 'a.ok': 'data' }, ['a.ok']]);
  });
});

describe('transform', () => {
  it('converts and packs for several targets, and leaves nothing in custody', async () => {
    const transform = [{ convert: { codepage: ['UTF-8', 'latin1'], lineEnd: 'crlf' } }, 'gzip'];
    const s = await ruleSite({ transform, send: ['out/', 'two/fixed'], ifExists: 'replace' }, { 'in/a.csv': 'é\n' });
    expect((await s.once()).code).toBe(0);
    for (const name of ['out/a.csv.gz', 'two/fixed'])
      expect(gunzipSync(s.bytes(name)).toString('latin1')).toBe('é\r\n');
    expect(kindsOf((await s.entries())[0])).toEqual(['transform', 'copy', 'copy']);
    expect(s.tree('state/custody')).toEqual({});
  });

  it.each([['out/'], [['out/', 'two/']]])('publishes nothing of a damaged gzip file to %j', async (send) => {
    const packed = gzipSync('text'.repeat(1_000_000));
    const files = { 'in/good.GZ': gzipSync('text'), 'in/cut.gz': packed.subarray(0, -4) };
    const s = await ruleSite({ transform: 'gunzip', send, trigger: '{name}.ok', onSuccess: 'delete' }, files);
    expect((await s.once()).stdout).toContain('The gzip file is damaged: it is cut short');
    expect([s.tree('out'), s.list('in')]).toEqual([{ good: 'text', 'good.ok': '' }, ['cut.gz']]);
  });

  it.skipIf(!zipped)('unpacks a sound archive below the target, and nothing of a damaged one', async () => {
    const damaged = zipped({ a: 'sound', m: 'text-of-m', z: 'sound' }, '-0');
    damaged.write('T', damaged.indexOf('text-of-m'));
    const files = { 'in/good.zip': zipped({ 'a.csv': 'a', 'sub/b.csv': 'b' }), 'in/bad.zip': damaged };
    const s = await ruleSite({ transform: ['unzip'], move: 'out/', trigger: '{name}.ok' }, files);
    expect((await s.once()).stdout).toContain('at transform: The zip archive is damaged at m: its CRC is wrong');
    expect(s.tree('out')).toEqual({ 'a.csv': 'a', 'a.csv.ok': '', 'sub/b.csv': 'b', 'sub/b.csv.ok': '' });
    expect(s.list('in')).toEqual(['bad.zip']);
  });
});

describe.skipIf(!hasGpg || !zipped)('PGP in a rule', () => {
  const PASSPHRASE = 'a long passphrase';
  let keys;
  const made = () => (keys ??= { ours: key('ours', { passphrase: PASSPHRASE }), bank: key('bank') });

  it('encrypts and signs a whole set, and stores no passphrase', async () => {
    const { ours, bank } = made();
    const transform = ['gzip', { encrypt: { to: bank.pub, sign: ours.sec, passphrase: PASSPHRASE } }];
    const rule = { when: { name: '*.csv' }, with: '{stem}.xml', transform, send: 'out/' };
    const s = await ruleSite(rule, { 'in/a.csv': 'main', 'in/a.xml': 'companion' });
    expect((await s.once()).code).toBe(0);
    const opened = s.list('out').map((name) => [name, String(gunzipSync(gpg(['-d'], s.bytes(`out/${name}`))))]);
    expect(opened).toEqual([
      ['a.csv.gz.pgp', 'main'],
      ['a.xml.gz.pgp', 'companion'],
    ]);
    expect(Object.values(s.tree('state')).join()).not.toContain(PASSPHRASE);
  });

  it('decrypts and unzips only what its sender has signed', async () => {
    const { ours, bank } = made();
    const seal = (name, ...flags) => gpg(['-e', '-r', '=ours', ...flags], zipped({ [name]: 'text' }));
    const transform = [{ decrypt: { key: ours.sec, passphrase: '${env:PGP}', from: bank.pub } }, 'unzip'];
    const files = { 'in/a.zip.gpg': seal('signed', '-s', '-u', '=bank'), 'in/b.zip.pgp': seal('unsigned') };
    const s = await ruleSite({ transform, move: 'out/' }, files);
    expect((await s.once({ env: { PGP: PASSPHRASE } })).stdout).toContain('The PGP message is not signed');
    expect([s.tree('out'), s.list('in'), s.tree('state/custody')]).toEqual([{ signed: 'text' }, ['b.zip.pgp'], {}]);
  });

  it.each([['out/'], [['out/', 'two/']]])(
    'decrypts a large file to %j, and nothing of an altered one',
    async (send) => {
      const { bank } = made();
      const data = randomBytes(5_000_000);
      const message = gpg(['-e', '-z', '0', '-r', '=bank'], data);
      const files = { 'in/a.pgp': message, 'in/b.pgp': flipped(message, 4_000_000) };
      const s = await ruleSite({ transform: { decrypt: { key: bank.sec } }, send }, files);
      expect((await s.once()).stdout).toContain('The PGP message is damaged, cut short or altered');
      expect([s.list('out'), sha256(s.bytes('out/a'))]).toEqual([['a'], sha256(data)]);
      const entry = (await s.entries()).find(({ path }) => path === 'a.pgp');
      expect([entry.sha256, entry.steps.at(-1).sha256]).toEqual([sha256(message), sha256(data)]);
    },
  );

  it('leaves no keyring behind when it is killed', async () => {
    const { bank } = made();
    const temporary = scratch();
    const files = { 'in/a.pgp': gpg(['-e', '-r', '=bank'], 'text') };
    const s = await ruleSite({ transform: { decrypt: { key: bank.sec } }, send: 'out/' }, files);
    const agent = await s.start({ env: { TMPDIR: temporary } });
    await until(() => s.has('out/a'));
    expect(readdirSync(temporary)).toContainEqual(expect.stringMatching(/^dropgate-pgp-/));
    await agent.stop('SIGKILL');
    await until(() => !readdirSync(temporary).some((name) => name.startsWith('dropgate-pgp-')));
  });

  it('tells of a key that is about to expire, and of a missing gpg', async () => {
    const s = await ruleSite({ transform: { encrypt: { to: key('brief', { expires: '3d' }).pub } }, send: 'out/' });
    await s.once();
    expect((await s.json(['events'])).map(({ title }) => title)).toContain('KeyExpiring');
    expect((await s.run(['check'])).stderr).toMatch(/brief.asc on test expires in/);
    const { code, stderr } = await s.run(['check'], { env: { PATH: s.folder } });
    expect([code, stderr]).toEqual([2, expect.stringContaining('there is no "gpg" on the PATH')]);
  });
});

describe('hours', () => {
  it('holds a file outside its hours, with the reason, and sends one within them', async () => {
    const rules = [
      { name: 'later', when: { name: 'a' }, hours: hoursFromNow(3), send: 'out/' },
      { name: 'now', hours: hoursFromNow(-1), send: 'out/' },
    ];
    const s = await ruleSite({}, { 'in/a': 'a', 'in/b': 'b' }, { rules });
    expect((await s.once()).code).toBe(0);
    expect(s.list('out')).toEqual(['b']);
    const [waiting] = await s.json(['queue']);
    expect(waiting).toMatchObject({ status: 'WS', attempts: 0, error: expect.stringContaining('hours of the rule') });
    expect((await s.run(['queue'])).stdout).toContain('hours');
  });

  it("neither calls nor lists a partner outside its hours, and serves the file's other targets", async () => {
    const s = await ruleSite({ send: ['bank:/in/', 'out/'] }, { 'in/a': 'a' });
    const partners = { bank: { url: `ftp://127.0.0.1:${s.port}`, hours: hoursFromNow(3) } };
    const watch = [
      { name: 'inbox', path: 'in', settle: '0s' },
      { name: 'far', path: 'bank:/out' },
    ];
    s.configure({ default: { send: ['bank:/in/', 'out/'] }, partners, watch });
    const { code, stdout } = await s.once();
    expect([code, s.list('out')]).toEqual([0, ['a']]);
    expect(stdout).toContain('It waits for the hours of the partner');
  });
});

describe('keep', () => {
  it('removes only what it has archived and nobody has changed', async () => {
    const files = { 'in/plain': '1', 'in/touched': '2', 'in/edited': '3', 'in/taken': '4', 'sent/taken': 'theirs' };
    const s = await ruleSite({ send: 'out/', onSuccess: { move: 'sent/', keep: '1h' } }, files);
    await s.once();
    await s.once();
    expect(s.list('sent')).toHaveLength(5);
    chmodSync(s.path('sent/touched'), 0o600);
    s.write({ 'sent/edited': 'x' });
    await s.once(hoursOn(2));
    expect(s.tree('sent')).toEqual({ edited: 'x', taken: 'theirs' });
    const notes = (await s.entries()).flatMap((entry) => entry.notes.map(({ text }) => text)).join('\n');
    expect(notes).toMatch(/sent\/plain was removed/);
    expect(notes).toMatch(/sent\/edited has been changed since it was archived/);
  });
});
