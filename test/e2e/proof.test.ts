import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startFileSite } from '../support/file-site.ts';
import { site } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

const preload = fileURLToPath(new URL('../support/kill-at.cjs', import.meta.url));
const striking = (moment) => ({ env: { KILL_AT: moment, NODE_OPTIONS: `--require "${preload}"` } });
const deleting = { send: 'out/', onSuccess: 'delete' };
const titles = async (place) => (await place.json(['events'])).map(({ title }) => title);

describe('the proof of a delivery', () => {
  it('is confirmed for a file that goes straight through, which never touches custody', async () => {
    const place = await site({ default: deleting }, { 'in/pay.csv': 'wages' });
    await place.run(['run', '--once']);
    expect(await place.json(['history'])).toMatchObject([{ proof: 'confirmed', steps: [{ proof: 'confirmed' }] }]);
    expect([await place.json(['custody']), place.has('state/custody')]).toEqual([[], false]);
  });

  it('is assumed after a crash at the rename, and the deleted bytes can be had back', async () => {
    const place = await site({ default: deleting }, { 'in/pay.csv': 'wages', 'back/': '' });
    await place.run(['run', '--once'], striking('after renameSync >.*/out/pay.csv'));
    rmSync(place.path('out/pay.csv'));
    expect((await place.run(['run', '--once'])).code).toBe(0);
    expect(await place.json(['history'])).toMatchObject([{ state: 'succeeded', proof: 'assumed' }]);
    expect([place.list('in'), place.list('out')]).toEqual([[], []]);
    expect(await titles(place)).toContain('DeliveryAssumed');

    const [kept] = await place.json(['custody']);
    expect(kept).toMatchObject({ number: 1, size: 5, reason: 'assumed', source: place.path('in/pay.csv') });
    for (const path of [kept.path, place.path('state/custody')]) expect(statSync(path).mode & 0o077).toBe(0);
    expect((await place.run(['custody', 'get', '1', '-'])).stdout).toBe('wages');
    for (const _ of [1, 2]) await place.run(['custody', 'get', '1'], { cwd: place.path('back') });
    expect(place.list('back').map((name) => place.read(`back/${name}`))).toEqual(['wages', 'wages']);

    expect((await place.run(['retry', '1', '--again'])).code).toBe(0);
    await place.run(['run', '--once']);
    expect(place.read('out/pay.csv')).toBe('wages');
  });

  it('leaves no part of a file in custody after a crash while taking it in', async () => {
    const place = await site({ default: deleting }, { 'in/pay.csv': 'wages' });
    await place.run(['run', '--once'], striking('after renameSync >.*/out/pay.csv'));
    expect((await place.run(['run', '--once'], striking('before renameSync >.*/custody/'))).signal).toBe('SIGKILL');
    await place.run(['run', '--once']);
    expect(place.list('state/custody').flatMap((name) => place.list(`state/custody/${name}`))).toEqual(['pay.csv']);
  });

  it('lets the bytes of an assumed delivery go after custody.keep', async () => {
    const place = await site({ default: deleting, custody: { keep: '0s' } }, { 'in/pay.csv': 'wages' });
    await place.run(['run', '--once'], striking('after renameSync >.*/out/pay.csv'));
    await place.run(['run', '--once']);
    expect([await place.json(['custody']), place.list('state/custody')]).toEqual([[], []]);
  });

  it('leaves the source of an assumed delivery where it is while custody is full', async () => {
    const place = await site({ default: deleting, custody: { maxSize: '3' } }, { 'in/pay.csv': 'wages' });
    await place.run(['run', '--once'], striking('after renameSync >.*/out/pay.csv'));
    await place.run(['run', '--once']);
    expect([place.list('in'), place.list('out')]).toEqual([['pay.csv'], ['pay.csv']]);
    expect(await titles(place)).toContain('CustodyFull');
  });
});

describe.runIf(hasSshd())('a delivery in doubt', () => {
  async function inDoubt(disturb) {
    const [refusing, friendly] = await Promise.all([startSshd({ sftp: '-P rename,posix-rename' }), startSshd()]);
    onTestFinished(() => Promise.all([refusing.stop(), friendly.stop()]));
    const folder = scratch();
    const settings = ({ partner }) => ({
      partners: { bank: { ...partner, url: partner.url + folder } },
      default: { send: 'bank:/', onSuccess: 'delete' },
      retry: { short: { wait: '1h' } },
    });
    const place = await queueSite(settings(refusing), { 'in/pay.csv': 'wages' });
    await place.run(['run', '--once']);
    const mend = () => place.configure(settings(friendly));
    await disturb({ folder, mend });
    await place.succeeds('retry', 1);
    expect((await place.run(['run', '--once'])).code).toBe(1);
    expect(await place.operations.entry(1)).toMatchObject({ status: 'HE', proof: 'in-doubt' });
    expect([place.list('in'), await titles(place)]).toEqual([['pay.csv'], ['DeliveryInDoubt']]);
    return { place, folder, mend };
  }
  const clean = ({ folder }) => rmSync(`${folder}/${readdirSync(folder)[0]}`);

  it('follows a refused rename and a cleaner, and a retry does not end it', async () => {
    const { place, folder } = await inDoubt(clean);
    await place.succeeds('retry', '--all');
    await place.run(['run', '--once']);
    expect(await place.operations.entry(1)).toMatchObject({ status: 'HE', proof: 'in-doubt' });
    expect([readdirSync(folder), await titles(place)]).toEqual([[], ['DeliveryInDoubt']]);
  });

  it('follows a mended URL, and is sent there when an operator says so', async () => {
    const { place, folder } = await inDoubt(({ mend }) => mend());
    await place.succeeds('resolve', 1, '--send-again');
    await place.succeeds('run', '--once');
    expect(await place.operations.entry(1)).toMatchObject({ state: 'succeeded', proof: 'confirmed' });
    expect([readdirSync(folder).includes('pay.csv'), place.list('in')]).toEqual([true, []]);
  });

  it('counts as delivered when an operator says so, and its bytes are kept', async () => {
    const { place, folder } = await inDoubt(clean);
    await place.succeeds('resolve', 1, '--delivered');
    await place.succeeds('run', '--once');
    expect(await place.operations.entry(1)).toMatchObject({ state: 'succeeded', proof: 'assumed' });
    expect([readdirSync(folder), place.list('in')]).toEqual([[], []]);
    expect(await place.succeeds('custody', 'get', 1, '-')).toBe('wages');
    expect((await place.run(['resolve', '1', '--delivered'])).stderr).toContain('has ended');
  });
});

describe('one file in the place of another', () => {
  const watch = ['east', 'west'].map((path) => ({ name: path, path, settle: '0s' }));

  it('is recorded and told of, and the last copy of the first goes into custody', async () => {
    const place = await site({ watch, default: deleting }, { 'east/orders.csv': 'east', 'west/': '' });
    await place.run(['run', '--once']);
    place.write({ 'west/orders.csv': 'west!' });
    await place.run(['run', '--once']);
    const [second] = await place.json(['history']);
    expect(second.steps[0].replaced).toEqual({ number: 1, source: place.path('east/orders.csv'), bytes: 'in-custody' });
    expect(await place.json(['events'])).toMatchObject([{ title: 'FileReplaced', fault: true }]);
    expect((await place.run(['custody', 'get', '2', '-'])).stdout).toBe('east');
  });

  it('is told of for a direct upload too, also when its first try was cut', async () => {
    let uploads = 0;
    const cut = ({ method, socket }) => method === 'PUT' && ++uploads === 2 && socket.destroy();
    const { partner, files } = await startFileSite({ intercept: cut });
    const retry = { short: { wait: '10ms' } };
    const settings = { watch, retry, partners: { bank: partner }, default: { send: 'bank:/', onSuccess: 'delete' } };
    const place = await site(settings, { 'east/orders.csv': 'east', 'west/': '' });
    await place.start();
    await until(() => place.list('east').length === 0);
    place.write({ 'west/orders.csv': 'west!' });
    const event = await until(async () => (await place.json(['events'])).find(({ title }) => title === 'FileReplaced'));
    expect([event.fault, String(files.get('orders.csv'))]).toEqual([true, 'west!']);
    expect(event.contents).toContain(place.path('east/orders.csv'));
  });

  it('is not told of once the first has been collected', async () => {
    const place = await site({ watch, default: deleting }, { 'east/orders.csv': 'east', 'west/': '' });
    await place.run(['run', '--once']);
    rmSync(place.path('out/orders.csv'));
    place.write({ 'west/orders.csv': 'west' });
    await place.run(['run', '--once']);
    expect([place.read('out/orders.csv'), await titles(place)]).toEqual(['west', []]);
  });
});

describe('a file at a partner', () => {
  it('is downloaded once for all targets and retries', async () => {
    let refusals = 2;
    const web = await startFileSite({
      intercept: ({ method, url }, response) => {
        if (method === 'GET' && url === '/statement.csv') response.on('finish', () => web.files.take('statement.csv'));
        return method === 'PUT' && refusals-- > 0 && response.writeHead(503).end();
      },
    });
    web.files.put('statement.csv', Buffer.from('balance'));
    const place = await queueSite({ partners: { web: web.partner } });
    await place.submit(`p process snode=web
      copy from (file=/statement.csv snode) to (file=/copy.csv snode)
      copy from (file=/statement.csv snode) to (file=out/statement.csv pnode)
      pend`);
    await place.succeeds('run', '--once');
    expect([readFileSync(`${web.files.folder}/copy.csv`, 'utf8'), place.read('out/statement.csv')]).toEqual([
      'balance',
      'balance',
    ]);
    expect(web.requests.filter(({ method }) => method === 'GET')).toHaveLength(1);
    await until(() => place.list('state/custody').length === 0);
  });

  it('goes straight through, with an event, if custody could never hold it', async () => {
    const web = await startFileSite();
    web.files.put('statement.csv', Buffer.from('balance'));
    const place = await queueSite({ partners: { web: web.partner }, custody: { maxSize: '3' } });
    await place.submit('p process snode=web\ncopy from (file=/statement.csv snode) to (file=out/s.csv pnode)\npend');
    await place.succeeds('run', '--once');
    expect([place.read('out/s.csv'), await titles(place)]).toEqual(['balance', ['CustodyFull']]);
  });
});
