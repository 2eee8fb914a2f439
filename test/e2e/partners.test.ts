import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MiB, noise, onDisk, sha256, via } from '../endpoints/transfers.ts';
import { startFileSite } from '../support/file-site.ts';
import { site } from '../support/program.ts';
import { startProxy } from '../support/proxy.ts';
import { startS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { hasVsftpd, startVsftpd, throughProxy } from '../support/vsftpd.mjs';
import { until } from '../support/wait.ts';

const texts = (files) => Object.fromEntries(files.all().map((name) => [name, String(files.get(name))]));
const inState = async (node, state) => (await node.json(['history'])).filter((entry) => entry.state === state);
const titles = async (node) =>
  (await node.json(['events'])).map(({ title }) => title).filter((title) => /^Partner/.test(title));

describe.skipIf(!hasSshd() || !hasVsftpd())('partners, through the real program', () => {
  const servers = {};
  beforeAll(async () => {
    [servers.sftp, servers.ftp] = await Promise.all([startSshd(), startVsftpd()]);
  });
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  /** An empty place at a server, behind a proxy. */
  async function partnerOf(protocol) {
    const server = servers[protocol] ?? (await (protocol === 's3' ? startS3() : startFileSite()));
    const files = server.files ?? onDisk(scratch());
    const proxy = await startProxy(server.port, protocol === 'ftp' ? { rewrite: throughProxy } : {});
    const settings = via(proxy, server.partner);
    if (!server.files) settings.url += files.folder;
    return { settings, files, proxy };
  }

  it('sends to a list of targets, and repeats only the one that failed', async () => {
    const [bank, old, store, web] = await Promise.all(['sftp', 'ftp', 's3', 'http'].map(partnerOf));
    const partners = { bank: bank.settings, old: old.settings, store: store.settings, web: web.settings };
    const send = ['bank:/in/', 'old:/in/', 's3://files/in/', 'web:/in/'];
    const node = await site({ partners, default: { send, onSuccess: 'delete' } }, { 'in/día 1*.csv': 'a,b' });
    old.proxy.cut();
    await node.start();
    for (const { files } of [bank, store, web]) {
      await until(() => files.get('in/día 1*.csv'));
      await files.take('in/día 1*.csv');
    }
    await until(() => old.proxy.attempts >= 3);
    expect(node.list('in')).toEqual(['día 1*.csv']);
    old.proxy.restore();
    await until(() => node.list('in').length === 0);
    expect([bank, old, store, web].map(({ files }) => texts(files))).toEqual([{}, { 'in/día 1*.csv': 'a,b' }, {}, {}]);
  });

  it('keeps large files apart that go over SFTP at once', async () => {
    const { settings, files } = await partnerOf('sftp');
    const sent = Array.from({ length: 6 }, (_, n) => [`file-${n}`, Buffer.alloc((5 + n) * MiB + n, `of file ${n} `)]);
    const dropped = Object.fromEntries(sent.map(([name, data]) => [`in/${name}`, data]));
    const node = await site({ partners: { bank: settings }, default: { send: 'bank:/' } }, dropped);
    expect(await node.run(['run', '--once'])).toMatchObject({ code: 0 });
    for (const [name, data] of sent) expect(sha256(files.get(name))).toBe(sha256(data));
  });

  it.each(['sftp', 'ftp', 's3'])('copies with wildcards to and from snode over %s', async (protocol) => {
    const { settings, files } = await partnerOf(protocol);
    await files.put('out/r1.txt', 'reply');
    await files.put('out/other.dat', 'no');
    const process = `both process snode=bank
      put copy from (file=up/*.csv pnode) to (file=/in/ snode disp=new)
      get copy from (file=/out/r?.txt snode) to (file=down/ pnode)
      pend`;
    const local = { 'both.cdp': process, 'up/a.csv': 'a', 'up/b [1].csv': 'b', 'up/c.txt': 'c' };
    const node = await site({ partners: { bank: settings } }, local);
    await node.start();
    const submit = () => node.run(['submit', node.path('both.cdp'), '--wait']);
    expect(await submit()).toMatchObject({ code: 0 });
    expect(texts(files)).toMatchObject({ 'in/a.csv': 'a', 'in/b [1].csv': 'b' });
    expect([files.all().length, node.list('down'), node.read('down/r1.txt')]).toEqual([4, ['r1.txt'], 'reply']);

    const again = await submit();
    expect([again.code, again.stdout + again.stderr]).toEqual([8, expect.stringContaining('exists already')]);
    expect(files.all()).toHaveLength(4);
  });

  it("copies to and from s3:// in file=, with the environment's credentials", async () => {
    const { partner, files } = await startS3();
    const process = `s3 process
      copy from (file=a.csv) to (file="s3://files/pay/a 1.csv")
      copy from (file="s3://files/pay/a 1.csv") to (file=s3://files/copy.csv)
      copy from (file=s3://files/copy.csv) to (file=back.csv)
      pend`;
    const node = await site({}, { 's3.cdp': process, 'a.csv': 'a,b' });
    const env = { AWS_ENDPOINT_URL: partner.endpoint, AWS_ACCESS_KEY_ID: 'S3RVER', AWS_SECRET_ACCESS_KEY: 'S3RVER' };
    const agent = await node.start({ env: { ...env, AWS_PROFILE: undefined } });
    expect(await node.run(['submit', node.path('s3.cdp'), '--wait'])).toMatchObject({ code: 0 });
    expect([texts(files), node.read('back.csv')]).toEqual([{ 'copy.csv': 'a,b', 'pay/a 1.csv': 'a,b' }, 'a,b']);
    expect(agent.stderr).not.toMatch(/warning/i);
  });

  it.each(['sftp', 'ftp', 's3'])(
    "watches a partner's folder over %s, and moves what it has fetched",
    async (protocol) => {
      const { settings, files } = await partnerOf(protocol);
      await files.put('out/a.csv', 'first');
      await files.put('out/b.csv.part', 'unfinished');
      const watch = [{ name: 'statements', path: 'bank:/out/', settle: '0s', scanInterval: '1s' }];
      const node = await site({
        partners: { bank: settings },
        watch,
        default: { send: 'out/', ifExists: 'rename', onSuccess: { move: 'bank:/done/' } },
      });
      await node.start();
      await until(() => files.get('done/a.csv') && !files.get('out/a.csv'));
      await files.put('out/a.csv', 'the second');
      await until(async () => (await inState(node, 'succeeded')).length === 2);
      expect(texts(onDisk(node.path('out')))).toEqual({ 'a.csv': 'first', 'a (1).csv': 'the second' });
      expect(texts(files)).toEqual({
        'done/a.csv': 'first',
        'done/a (1).csv': 'the second',
        'out/b.csv.part': 'unfinished',
      });
    },
  );

  it('probes a partner that is down once for all its files, and says when it is down and up', async () => {
    const { settings, files, proxy } = await partnerOf('sftp');
    const waiting = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`in/${index}`, String(index)]));
    const retry = { short: { wait: '1h', attempts: 1 } };
    const node = await site({ partners: { bank: { ...settings, retry } }, default: { send: 'bank:/' } }, waiting);
    proxy.cut();
    await node.start();
    await until(async () => (await node.json(['queue'])).filter(({ status }) => status === 'WR').length === 60);
    expect(proxy.attempts).toBeLessThan(6);
    await until(async () => (await node.json(['status'])).partners[0].state === 'down');
    proxy.restore();
    await node.run(['partner', 'resume', 'bank']);
    await until(async () => (await inState(node, 'succeeded')).length === 60);
    expect(files.all()).toHaveLength(60);
    expect((await titles(node)).sort()).toEqual(['PartnerDown', 'PartnerUp']);
  });

  it('keeps files waiting while their partner is paused, also across a restart', async () => {
    const { settings, files, proxy } = await partnerOf('sftp');
    const node = await site({ partners: { bank: settings }, default: { send: 'bank:/' } }, { 'in/a': 'a' });
    expect(await node.json(['partner', 'pause', 'bank'])).toEqual({ name: 'bank', paused: true });
    const first = await node.start();
    await until(async () => (await node.json(['queue']))[0]?.status === 'WC');
    await first.stop();
    await node.start();
    expect((await node.json(['status'])).partners).toMatchObject([{ name: 'bank', state: 'paused' }]);
    expect(proxy.attempts).toBe(0);
    expect(await node.run(['partner', 'resume', 'bank'])).toMatchObject({ code: 0 });
    await until(() => files.get('a'));
  });

  const large = noise(40 * MiB);
  async function cutAt60(protocol, settings, local) {
    const bank = await partnerOf(protocol);
    const node = await site({ partners: { bank: bank.settings }, ...settings }, local);
    bank.proxy.cutAfter(large.length * 0.6);
    return { ...bank, node };
  }

  it.each(['sftp', 'ftp', 's3'])(
    'goes on after an upload over %s is cut part-way and the agent killed',
    async (protocol) => {
      const { node, files, proxy } = await cutAt60(protocol, { default: { send: 'bank:/' } }, { 'in/large': large });
      const agent = await node.start();
      await until(async () => proxy.isDown() && (await node.json(['queue']))[0]?.status === 'WR');
      await agent.stop('SIGKILL');
      expect(files.get('large')).toBeUndefined();
      proxy.restore();
      await node.start();
      const entry = await until(async () => (await inState(node, 'succeeded'))[0]);
      expect([sha256(files.get('large')), entry.sha256, files.all()]).toEqual([
        sha256(large),
        sha256(large),
        ['large'],
      ]);
      expect(proxy.bytes / large.length).toBeLessThan(1.3);
    },
  );

  it('removes the rest of a cancelled upload once its partner is back', async () => {
    const { node, files, proxy } = await cutAt60('sftp', { default: { send: 'bank:/' } }, { 'in/large': large });
    await node.start();
    await until(async () => proxy.isDown() && (await node.json(['queue']))[0]?.status === 'WR');
    await node.run(['cancel', '1']);
    await until(async () => (await inState(node, 'cancelled')).length === 1);
    expect(files.all()).toEqual([expect.stringMatching(/^\.dropgate-/)]);
    proxy.restore();
    await until(() => files.all().length === 0);
  });

  const copying = (from, to) => ({ 'copy.cdp': `c process snode=bank\ncopy from (${from}) to (${to})\npend` });
  async function submitted(node) {
    await node.start();
    return { ended: node.run(['submit', node.path('copy.cdp'), '--wait']) };
  }

  it.each(['sftp', 'http'])('goes on after a download over %s is cut part-way', async (protocol) => {
    const { node, files, proxy } = await cutAt60(protocol, {}, copying('file=/large snode', 'file=out/large pnode'));
    files.put('large', large);
    const { ended } = await submitted(node);
    await until(proxy.isDown);
    proxy.restore();
    expect(await ended).toMatchObject({ code: 0 });
    expect([sha256(readFileSync(node.path('out/large'))), node.list('out')]).toEqual([sha256(large), ['large']]);
    expect(proxy.bytes / large.length).toBeLessThan(1.3);
  });

  it.each(['sftp', 's3'])(
    'starts over on %s if the source changed after the cut, and leaves nothing behind',
    async (protocol) => {
      const { node, files, proxy } = await cutAt60(
        protocol,
        {},
        { ...copying('file=large pnode', 'file=/large snode'), large },
      );
      const { ended } = await submitted(node);
      await until(proxy.isDown);
      const changed = Buffer.from(large).fill('new', 0, 3);
      node.write({ large: changed });
      proxy.restore();
      expect(await ended).toMatchObject({ code: 0 });
      expect([sha256(files.get('large')), files.all()]).toEqual([sha256(changed), ['large']]);
    },
  );

  it('repeats an HTTP upload whose answer was lost under the same idempotency key', async () => {
    let puts = 0;
    const intercept = (request) =>
      request.method === 'PUT' && ++puts === 1 && request.resume().on('end', () => request.socket.destroy());
    const { partner, requests } = await startFileSite({ intercept });
    const node = await site({ partners: { web: partner }, default: { send: 'web:/' } }, { 'in/a': 'a' });
    await node.start();
    await until(async () => (await inState(node, 'succeeded')).length === 1);
    const keys = requests.filter(({ method }) => method === 'PUT').map(({ headers }) => headers['idempotency-key']);
    expect(keys).toEqual([expect.any(String), keys[0]]);
  });
});
