import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Fault } from '../../../src/base/fault.ts';
import { silentLog } from '../../../src/base/log.ts';
import { loadConfig } from '../../../src/config/load.ts';
import { startEventRouter } from '../../../src/core/events/router.ts';
import { addEvents } from '../../../src/store/add-events.ts';
import { pruneEvents } from '../../../src/store/events/prune-events.ts';
import { scratch } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { onBothStores } from './stores.ts';

const CONFIG = `
state: state
notify: { ops: { url: 'http://127.0.0.1:1/' } }
error: { process: job.cdp }
rules:
  - { name: quiet, when: { title: 'Quiet*' }, skip: true }
  - { name: both, when: { title: { contains: OutOfRange } }, process: job.cdp, notify: ops }
  - { name: trace, when: { contents: { contains: 'at Orders' } }, notify: ops }
  - { name: if bad, when: { title: Batch }, notify: { to: ops, on: failure } }
  - { name: if job fails, when: { title: Job }, process: job.cdp, notify: { to: ops, on: failure } }
`;

async function start(store, more = {}) {
  const folder = scratch({ 'dropgate.yaml': CONFIG, 'job.cdp': 'job process\ns1 run task sysopts="true"\npend\n' });
  const { settings, rules } = await loadConfig(join(folder, 'dropgate.yaml'));
  const [faults, errors, logged] = [[], [], []];
  const router = startEventRouter({
    store,
    settings: () => settings,
    decide: rules.decideEvent,
    log: { ...silentLog, error: (_, message) => logged.push(message) },
    onFault: ({ title }) => faults.push(title),
    onWork() {},
    onError: (error) => errors.push(error),
    ...more,
  });
  onTestFinished(router.stop);
  return { router, faults, errors, logged };
}

const event = (title, more) => ({ title, contents: '', source: 'command', ...more });
const outcomes = async (store) =>
  (
    await store.all(
      `SELECT events.title, events.rule, origin, recipient FROM events
       LEFT JOIN entries ON entries.number = events.number LEFT JOIN notifications ON event = events.id
       ORDER BY events.id`,
    )
  ).map((row) => Object.values(row).filter(Boolean).join(', '));

onBothStores((newStore) => {
  it('lets the first matching rule act, and the error Process take only the faults that none matches', async () => {
    const store = await (await newStore())();
    const { router, errors } = await start(store);
    await addEvents(store, [
      event('QuietOutOfRange', { fault: true }),
      event('IndexOutOfRange', { contents: 'at Orders', fault: true }),
      event('Crash', { contents: 'Error\n  at Orders.Total()' }),
      event('News'),
      event('Trouble', { fault: true }),
      event('Batch'),
      event('Batch', { fault: true }),
      event('Job'),
    ]);
    await router.idle();
    expect(await outcomes(store)).toEqual([
      'QuietOutOfRange, quiet',
      'IndexOutOfRange, both, fault, ops',
      'Crash, trace, ops',
      'News',
      'Trouble, error, fault',
      'Batch, if bad',
      'Batch, if bad, ops',
      'Job, if job fails, event',
    ]);
    const specs = (await store.all('SELECT spec FROM entries ORDER BY number')).map(({ spec }) => JSON.parse(spec));
    expect(specs.map(({ final, notify }) => [final === true, notify ?? []])).toEqual([
      [true, []],
      [true, []],
      [false, [{ to: ['ops'], on: 'failure' }]],
    ]);
    expect(errors).toEqual([]);
  });

  it('logs a fault that arose in handling a fault, and starts nothing for it', async () => {
    const store = await (await newStore())();
    const { router, faults, logged } = await start(store);
    await addEvents(store, [event('IndexOutOfRange', { contents: 'the cause', fault: true, final: true })]);
    await router.idle();
    expect(await outcomes(store)).toEqual(['IndexOutOfRange']);
    expect([faults, logged]).toEqual([['IndexOutOfRange'], ['IndexOutOfRange: the cause']]);
  });

  it.each([
    { kind: 'invalid', rule: 'bad', reason: 'no such group' },
    { kind: 'act', rule: 'bad', action: { work: { kind: 'process', file: 'bad.cdp', text: 'nonsense', symbols: {} } } },
  ])('comes to an end when no Process can start, not even the one for that fault ($kind)', async (decision) => {
    const store = await (await newStore())();
    const { router, errors } = await start(store, { decide: () => decision });
    await addEvents(store, [event('News')]);
    await router.idle();
    expect(await outcomes(store)).toEqual(['News, bad', 'ProcessFailed, bad', 'ProcessFailed']);
    expect(errors).toEqual([]);
  });

  it('routes each event once and in order among several cores, and a repeated key not at all', async () => {
    const open = await newStore();
    const stores = [await open(), await open(), await open()];
    const cores = await Promise.all(stores.map((store) => start(store)));
    const events = Array.from({ length: 250 }, (_, n) => event(`OutOfRange ${n}`, { key: `key ${n}` }));
    for (const store of stores) await addEvents(store, events);
    await Promise.all(cores.map(({ router }) => router.idle()));
    expect(await stores[0].all('SELECT number FROM entries')).toHaveLength(250);
    const notified = await stores[0].all('SELECT title FROM notifications ORDER BY id');
    expect(notified).toEqual(events.map(({ title }) => ({ title })));
    expect(cores.flatMap(({ errors }) => errors)).toEqual([]);
  });

  it('keeps an event, and does nothing twice, when the store fails as it commits', async () => {
    const store = await (await newStore())();
    await addEvents(store, [event('IndexOutOfRange')]);
    let failures = 2;
    const transaction = (work) =>
      store.transaction(async (tx) => {
        const result = await work(tx);
        if (failures-- > 0) throw new Fault('unavailable', 'the disk is full');
        return result;
      });
    const { errors } = await start({ ...store, transaction });
    await until(async () => (await outcomes(store))[0] !== 'IndexOutOfRange');
    expect(await outcomes(store)).toEqual(['IndexOutOfRange, both, event, ops']);
    expect(await store.all('SELECT number FROM entries')).toHaveLength(1);
    expect(errors).toHaveLength(2);
  });

  it('prunes old events, but none that waits for the rules and no notification that waits', async () => {
    const store = await (await newStore())();
    const { router } = await start(store);
    await addEvents(store, [event('Crash', { contents: 'at Orders' })]);
    await router.idle();
    await router.stop();
    await addEvents(store, [event('Waiting')]);
    await pruneEvents(store, Date.now() + 60_000);
    expect(await outcomes(store)).toEqual(['Waiting']);
    expect(await store.all('SELECT title FROM notifications')).toEqual([{ title: 'Crash' }]);
  });
});
