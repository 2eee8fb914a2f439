import { expect, it, onTestFinished } from 'vitest';
import { silentLog } from '../../../src/base/log.ts';
import { startNotifier } from '../../../src/core/events/notifier.ts';
import { addNotifications } from '../../../src/store/add-notifications.ts';
import { retryNotifications } from '../../../src/store/events/outbox.ts';
import { channel, httpServer, mailServer, webhookServer } from '../../notify/receivers.ts';
import { until } from '../../support/wait.ts';
import { onBothStores } from './stores.ts';

const HOUR = 3_600_000;
const retrying = (short, long) => ({ short: { waitMs: 1, attempts: short }, long: { waitMs: 2, attempts: long } });

function start(store, notify, { retry = retrying(1000, 0), log = silentLog, leaseMs = HOUR } = {}) {
  for (const [name, entry] of Object.entries(notify)) entry.name = name;
  const settings = { node: 'n1', file: 'dropgate.yaml', notify, retry, secrets: [], queue: { leaseMs } };
  const errors = [];
  const notifier = startNotifier({ store, settings: () => settings, log, onError: (error) => errors.push(error) });
  const waking = setInterval(notifier.wake, 10);
  onTestFinished(async () => {
    clearInterval(waking);
    await notifier.stop();
    expect(errors).toEqual([]);
  });
  return notifier;
}

const news = (count, more = () => ({})) =>
  Array.from({ length: count }, (_, n) => ({
    recipient: 'ops',
    title: 'ProcessFailed',
    subject: `file ${n} failed`,
    body: `the cause of ${n}`,
    fields: { n },
    fault: true,
    ...more(n),
  }));
const rows = (store) => store.all('SELECT * FROM notifications ORDER BY id');
const settled = (store) => until(async () => (await rows(store)).every(({ state }) => state !== 'waiting'));

onBothStores((newStore) => {
  it('turns 1,000 failures into a first mail and a digest', async () => {
    const store = await (await newStore())();
    const { mails, url } = await mailServer();
    await addNotifications(store, news(1000));
    start(store, { ops: channel(url, { digestMs: 300 }) });
    await settled(store);
    expect(mails.map(({ subject }) => subject)).toEqual([
      '[dropgate n1] file 0 failed',
      '[dropgate n1] Digest of 999 notifications: 999 x ProcessFailed',
    ]);
    expect(mails[1].text).toMatch(/file 200 failed\n\.\.\. and 799 more[\s\S]*the cause of 1\n/);
    expect((await rows(store)).map(({ state }) => state)).toEqual(['sent', ...Array(999).fill('digested')]);
  });

  it('tries an address that was put off by itself, and holds up no other', async () => {
    const store = await (await newStore())();
    const codes = { 'late@example.com': 450, 'gone@example.com': 550 };
    const onRcptTo = ({ address }, _session, done) =>
      done(codes[address] && Object.assign(new Error('No'), { responseCode: codes[address] }));
    const { mails, url } = await mailServer({ onRcptTo });
    const got = (address) => mails.filter(({ to }) => to.includes(`${address}@example.com`)).length;
    const to = ['ok@example.com', 'Late <late@example.com>', 'gone@example.com'];
    await addNotifications(store, news(2));
    start(store, { first: channel((await mailServer()).url), ops: channel(url, { to, digestMs: 0 }) });
    await until(() => got('ok') === 2);
    delete codes['late@example.com'];
    await settled(store);
    expect(['ok', 'late', 'gone'].map(got)).toEqual([2, 2, 0]);
    delete codes['gone@example.com'];
    expect(await store.transaction((tx) => retryNotifications(tx, 'ops'))).toBe(2);
    await settled(store);
    expect(['ok', 'late', 'gone'].map(got)).toEqual([2, 2, 2]);
  });

  it('waits as long as a server asks', async () => {
    const store = await (await newStore())();
    const hook = await httpServer(() => ({ status: 429, headers: { 'retry-after': '600' } }));
    await addNotifications(store, news(1));
    await start(store, { ops: channel(hook.url) }).idle();
    expect((await rows(store))[0].next_at - Date.now()).toBeGreaterThan(500_000);
    expect(hook.requests).toHaveLength(1);
  });

  it('lets other news pass a storm, but not a storm of different titles', async () => {
    const store = await (await newStore())();
    const hook = await webhookServer();
    await addNotifications(store, [...news(50), ...news(50, (n) => ({ title: `Other${n}`, fault: false }))]);
    const notifier = start(store, { ops: channel(hook.url, { digestMs: HOUR }) });
    await until(() => hook.accepted.length === 3);
    await notifier.idle();
    expect(hook.accepted.map(({ count, fault, items }) => [count, fault, items.length, items[0].title])).toEqual([
      [1, true, 1, 'ProcessFailed'],
      [1, false, 1, 'Other0'],
      [1, false, 1, 'Other1'],
      [97, true, 97, 'ProcessFailed'],
    ]);
  });

  it('sends each message once and in order from several cores', async () => {
    const open = await newStore();
    const stores = [await open(), await open(), await open()];
    const hook = await webhookServer();
    for (const store of stores) start(store, { ops: channel(hook.url, { digestMs: 0 }) });
    await addNotifications(stores[0], news(20));
    await settled(stores[0]);
    expect(hook.accepted.map(({ items }) => items[0].fields.n)).toEqual([...Array(20).keys()]);
  });

  it('repeats the same id through an outage, while other channels go on', async () => {
    const store = await (await newStore())();
    const [down, silent, up] = [
      await webhookServer({ answer: 503 }),
      await webhookServer({ answer: 'never' }),
      await webhookServer(),
    ];
    await addNotifications(
      store,
      news(3, (n) => ({ recipient: 'abc'[n] })),
    );
    const notifier = start(store, { a: channel(silent.url), b: channel(down.url), c: channel(up.url) });
    await until(() => up.accepted.length === 1 && down.requests.length >= 3 && silent.requests.length === 1);
    down.answer = 200;
    await until(() => down.accepted.length === 1);
    expect(new Set(down.requests.map(({ body }) => body)).size).toBe(1);

    // A stop hands back the message that is under way, long before its lease would end.
    await notifier.stop();
    start(store, { a: channel(up.url) });
    await settled(store);
    expect(up.accepted[1].id).toBe(silent.requests[0].json.id);
  });

  it('retries short and then long, fails loudly, and can be sent again', async () => {
    const store = await (await newStore())();
    const hook = await webhookServer({ answer: 500 });
    const waits = [];
    const log = { ...silentLog, warn: (_, message) => waits.push(/in (\d+) ms/.exec(message)[1]) };
    await addNotifications(store, news(1));
    start(store, { ops: channel(hook.url, { digestMs: 0 }) }, { retry: retrying(2, 1), log });
    await settled(store);
    expect(waits).toEqual(['1', '1', '2']);
    expect(await rows(store)).toMatchObject([{ state: 'failed', attempts: 4, error: expect.stringContaining('500') }]);
    expect(await store.all('SELECT * FROM events')).toMatchObject([
      { title: 'NotificationFailed', fault: 1, final: 1 },
    ]);

    hook.answer = 200;
    expect(await store.transaction((tx) => retryNotifications(tx, 'other'))).toBe(0);
    expect(await store.transaction((tx) => retryNotifications(tx))).toBe(1);
    await settled(store);
    expect(await rows(store)).toMatchObject([{ state: 'sent', error: null }]);
  });

  it('fails at once, and says why, for an address with no mail channel', async () => {
    const store = await (await newStore())();
    await addNotifications(
      store,
      news(100, () => ({ recipient: 'me@example.com' })),
    );
    await start(store, {}).idle();
    expect((await rows(store))[99]).toMatchObject({
      state: 'failed',
      attempts: 1,
      error: expect.stringContaining('no mail channel'),
    });
    expect(await store.all('SELECT id FROM events')).toHaveLength(2);
  });
});
