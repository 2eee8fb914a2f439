import { describe, expect, it } from 'vitest';
import { apiOf } from '../support/api.ts';
import { startFileSite } from '../support/file-site.ts';
import { site } from '../support/program.ts';
import { startProxy } from '../support/proxy.ts';
import { startS3 } from '../support/s3.ts';
import { until } from '../support/wait.ts';

const basic = (password) => `Basic ${btoa(`clerk:${password}`)}`;
const faults = async (node) => (await node.json(['events'])).filter(({ fault }) => fault).map(({ title }) => title);
const waiting = (node, count) =>
  until(async () => (await node.json(['queue'])).filter(({ status }) => status === 'WC').length === count);

async function bankWith(password) {
  const account = { password, refused: 0 };
  const intercept = ({ headers }, response) =>
    headers.authorization !== basic(account.password) && ++account.refused && response.writeHead(401).end();
  const { partner, files } = await startFileSite({ intercept });
  const settings = (password) => ({
    partners: { bank: { ...partner, user: 'clerk', password } },
    default: { send: 'bank:/', onSuccess: 'delete' },
  });
  return { account, files, settings };
}

describe('a refused login', () => {
  it('is the last one, across a restart, until the settings change; and its files wait', async () => {
    const { account, files, settings } = await bankWith('new-password');
    const node = await site(settings('old-password'), { 'in/a': 'a', 'in/b': 'b' });
    const first = await node.start();
    await waiting(node, 2);
    await first.stop();
    node.write({ 'in/c': 'c' });
    await node.start();
    await waiting(node, 3);
    expect([account.refused, await faults(node)]).toEqual([1, ['PartnerDown']]);
    await until(async () => (await node.run(['status'])).stdout.includes('dropgate partner resume bank'));

    node.configure(settings('new-password'));
    await until(() => node.list('in').length === 0);
    expect([account.refused, files.all()]).toEqual([1, ['a', 'b', 'c']]);
  });

  it('in the middle of work stops the rest, and each resume allows one more', async () => {
    const { account, files, settings } = await bankWith('password');
    const node = await site(settings('password'), { 'in/a': 'a' });
    await node.start();
    await until(() => files.get('a'));
    account.password = 'locked';
    node.write({ 'in/b': 'b' });
    await waiting(node, 1);
    expect(account.refused).toBe(1);
    await node.run(['partner', 'resume', 'bank']);
    await until(async () => (await faults(node)).length === 2);
    await waiting(node, 1);
    expect(account.refused).toBe(2);
    account.password = 'password';
    await node.run(['partner', 'resume', 'bank']);
    await until(() => node.list('in').length === 0);
    expect([account.refused, files.all(), await faults(node)]).toEqual([2, ['a', 'b'], ['PartnerDown', 'PartnerDown']]);
  });

  it('of a watch stops transfers and later runs too', async () => {
    const { partner, requests } = await startS3();
    const watch = [
      { name: 'theirs', path: 'bank:/out/', scanInterval: '1s' },
      { name: 'ours', path: 'in', settle: '0s' },
    ];
    const node = await site({
      partners: { bank: { ...partner, accessKeyId: 'OLD' } },
      watch,
      default: { send: 'bank:/in/' },
    });
    await node.run(['run', '--once']);
    node.write({ 'in/a': 'a' });
    expect((await node.run(['run', '--once'])).code).not.toBe(0);
    expect([requests.length, node.list('in')]).toEqual([1, ['a']]);
  });

  it('is made up for by the first single run with the right password', async () => {
    const { files, settings } = await bankWith('new-password');
    const node = await site(settings('old-password'), { 'in/a': 'a' });
    await node.run(['run', '--once']);
    node.configure(settings('new-password'));
    expect([(await node.run(['run', '--once'])).code, files.all()]).toEqual([0, ['a']]);
  });

  it("of a remote agent's watch is kept by the core until the partner is resumed there", async () => {
    const { partner, requests } = await startS3();
    const hub = await site({ node: 'hub', partners: { bank: partner } });
    await hub.start();
    const { token } = await apiOf(hub).as('branch', 'agent', ['bank:/out', hub.path('out')]);
    const branch = await site({
      core: { url: hub.url, token },
      partners: { bank: { ...partner, accessKeyId: 'OLD' } },
      watch: [{ name: 'theirs', path: 'bank:/out/' }],
      default: { send: `${hub.path('out')}/` },
    });
    const loginsAfterRun = () => branch.run(['run', '--once']).then(() => requests.length);
    expect([await loginsAfterRun(), await loginsAfterRun()]).toEqual([1, 1]);
    await hub.run(['partner', 'resume', 'bank']);
    expect(await loginsAfterRun()).toBe(2);
  });

  it('at another dropgate is not repeated', async () => {
    const port = (await site()).port;
    const depot = await site({ node: 'depot', receive: { listen: `127.0.0.1:${port}` } });
    await depot.start();
    const counter = await startProxy(port);
    const fingerprint = (await depot.run(['fingerprint'])).stdout.trim();
    const partners = { depot: { url: `dropgate://127.0.0.1:${counter.port}`, fingerprint } };
    const branch = await site({ partners, default: { send: 'depot:/' } });
    for (const name of ['in/a', 'in/b']) {
      branch.write({ [name]: 'x' });
      await branch.run(['run', '--once']);
    }
    expect([counter.attempts, await faults(branch)]).toEqual([1, ['PartnerDown']]);
  });
});
