import { describe, expect, it } from 'vitest';
import { loadIdentity } from '../../src/endpoints/dropgate/identity.ts';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

async function node(name) {
  const place = await queueSite({}, { 'root/': '' });
  const { fingerprint } = await loadIdentity({ node: name, state: place.path('state') });
  const port = await freePort();
  const receiving = (...senders) => ({
    listen: `127.0.0.1:${port}`,
    from: Object.fromEntries(
      senders.map((it) => [it.name, { fingerprint: it.fingerprint, root: 'root', allow: ['write'] }]),
    ),
  });
  const entries = async (query = {}) => (await place.operations.history(query)).items;
  const faults = async () =>
    (await place.operations.events({ title: 'Receipt*', faultsOnly: true })).items.map(({ title }) => title);
  return {
    ...place,
    name,
    fingerprint,
    receiving,
    entries,
    faults,
    partner: { url: `dropgate://127.0.0.1:${port}`, fingerprint },
  };
}

const states = (entries) => entries.map(({ receipt }) => receipt?.state);

describe('an acknowledgement', () => {
  it('travels back over a middle node that is killed, to a sender that accepts no connections', async () => {
    const [branch, hub, bank] = [await node('branch'), await node('hub'), await node('bank')];
    const rule = { send: 'hub:/', onSuccess: 'delete', receipt: { within: '1h' } };
    branch.configure({ node: 'branch', partners: { hub: hub.partner }, default: rule });
    hub.configure({
      node: 'hub',
      receive: hub.receiving(branch),
      partners: { bank: bank.partner },
      watch: [{ name: 'received', path: 'root', settle: '0s' }],
      default: { send: 'bank:/', onSuccess: 'delete' },
    });
    bank.configure({ node: 'bank', receive: bank.receiving(hub), watch: undefined, default: undefined });
    branch.write({ 'in/good.csv': 'wages', 'in/bad.csv': 'nonsense' });
    const [, middle] = await Promise.all([bank.start(), hub.start()]);
    await branch.start();
    await until(async () => (await bank.entries()).length === 2);
    await until(async () => (await hub.entries({ watch: 'received', state: ['succeeded'] })).length === 2);
    await middle.stop('SIGKILL');

    await bank.succeeds('acknowledge', bank.path('root/good.csv'), '--text', 'batch 88');
    const [{ number }] = await bank.entries({ name: 'bad.csv' });
    await bank.succeeds('acknowledge', number, '--reject', '--text', 'no header');
    expect((await bank.run(['acknowledge', String(number)])).stderr).toContain('cannot be changed');
    expect(await branch.json(['custody'])).toHaveLength(2);

    await hub.start();
    await until(async () => !states(await branch.entries()).includes('awaited'));
    expect(await branch.entries({ name: 'good' })).toMatchObject([
      { receipt: { state: 'accepted', text: 'batch 88' } },
    ]);
    expect(await branch.entries({ name: 'bad' })).toMatchObject([
      { receipt: { state: 'rejected', text: 'no header' } },
    ]);
    expect(states(await hub.entries({ name: 'good' }))).toEqual(['accepted', 'accepted']);
    expect(await branch.faults()).toEqual(['ReceiptRejected']);
    await until(async () => (await branch.operations.custody({})).items.length === 1);
  });

  it("is for one sender's file alone, and cannot be given where the file was sent from", async () => {
    const [east, west, bank] = [await node('east'), await node('west'), await node('bank')];
    bank.configure({ node: 'bank', receive: bank.receiving(east, west), watch: undefined, default: undefined });
    await bank.start();
    for (const sender of [east, west]) {
      sender.configure({
        node: sender.name,
        partners: { bank: bank.partner },
        default: { send: 'bank:/', receipt: { within: '1h' } },
      });
      sender.write({ 'in/pay.csv': 'wages' });
      await sender.succeeds('run', '--once');
    }
    expect((await east.run(['acknowledge', '1'])).stderr).toContain('no file that another dropgate has delivered');
    await bank.succeeds('acknowledge', (await bank.entries({ partner: 'east' }))[0].number);
    for (const sender of [east, west]) await sender.succeeds('run', '--once');
    expect([states(await east.entries()), states(await west.entries())]).toEqual([['accepted'], ['awaited']]);
  });
});
