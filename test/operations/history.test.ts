import { expect, it } from 'vitest';
import { onBothStores } from '../core/events/stores.ts';
import { everyPage, operationsOn } from './operations.ts';

const numbers = (items) => items.map(({ number }) => number);

onBothStores((newStore) => {
  it('finds a file by a part of its path or a pattern, in any letter case and Unicode form', async () => {
    const { add, operations } = await operationsOn(newStore);
    const paths = ['2026/INV_1.csv', 'INVx1.csv', 'old_INV_2.csv', 'Cafe\u0301.txt', '100%.txt', "a\\b'.txt"];
    await add(paths.map((path) => ({ path })));
    const found = async (name) => (await operations.history({ name })).items.map(({ path }) => path);
    expect(await found('inv_')).toEqual(['old_INV_2.csv', '2026/INV_1.csv']);
    expect(await found('INV_*.csv')).toEqual(['2026/INV_1.csv']);
    expect(await found('inv?1.csv')).toEqual(['INVx1.csv', '2026/INV_1.csv']);
    expect(await found('CAFÉ')).toEqual(['Cafe\u0301.txt']);
    expect(await found('%')).toEqual(['100%.txt']);
    expect(await found("\\b'")).toEqual(["a\\b'.txt"]);
    expect(await found('\0')).toEqual([]);
  });

  it('filters by state, rule, watch, partner and time, and pages without a gap or a repeat', async () => {
    const { add, operations } = await operationsOn(newStore);
    await add([{ rule: 'a' }, { ended: 'failed', rule: 'b' }, { status: 'HE', partner: 'bank' }], 1000);
    await add([{ ended: 'failed', watch: 'other' }, { ended: 'skipped' }, { rule: 'a' }], 2000);
    await add([{ status: 'WA', rule: 'a' }], 3000);
    const cases = [
      [{}, [7, 6, 5, 4, 3, 2, 1]],
      [{ state: ['failed', 'held', 'queued'] }, [7, 4, 3, 2]],
      [{ state: ['succeeded', 'skipped'] }, [6, 5, 1]],
      [{ state: ['failed'], since: 2000 }, [4]],
      [{ rule: 'a', until: 2000 }, [6, 1]],
      [{ watch: 'other' }, [4]],
      [{ partner: 'bank' }, [3]],
      [{ since: 2000, until: 2000 }, [6, 5, 4]],
      [{ since: 3001 }, []],
    ];
    for (const [query, expected] of cases) {
      for (const limit of [1, 2, 50])
        expect(numbers(await everyPage(operations.history, query, limit))).toEqual(expected);
    }
  });

  it('searches past long stretches with no match', async () => {
    const { add, store, operations } = await operationsOn(newStore);
    for (const next of [19_999, 20_000, 40_000, 95_000]) {
      await add([{ path: 'rare.csv' }]);
      if (store.dialect === 'postgres') await store.all("SELECT setval('entry_numbers', ?)", [next]);
      else await store.run("UPDATE counters SET value = ? WHERE name = 'entries'", [next]);
    }
    await add([{ path: 'common.csv' }]);
    expect(numbers(await everyPage(operations.history, { name: 'rare' }, 3))).toEqual([40_001, 20_001, 20_000, 1]);
  });

  it('refuses a cursor, a limit or a number that it cannot use', async () => {
    const { operations } = await operationsOn(newStore);
    await expect(operations.history({ cursor: '1 OR 1' })).rejects.toMatchObject({ kind: 'invalid' });
    await expect(operations.queue({ limit: 0 })).rejects.toMatchObject({ kind: 'invalid' });
    await expect(operations.history({ name: 'x'.repeat(5000) })).rejects.toMatchObject({ kind: 'invalid' });
    await expect(operations.entry(1e30)).rejects.toMatchObject({ kind: 'missing' });
  });

  it('lists the queue with what runs first, and says why each of the others does not', async () => {
    const { add, operations } = await operationsOn(newStore);
    await add([
      { status: 'WA', spec: { turns: [5] } },
      { status: 'WA', spec: { turns: [5] }, partner: 'bank' },
      { status: 'HI', submitter: 'bob', process: 'Payroll' },
      { status: 'HE', error: 'The disk is full' },
      { status: 'EX' },
      { status: 'WS', nextAt: Date.now() + 5 * 3_600_000 },
      {},
    ]);
    expect((await everyPage(operations.queue, {}, 2)).map(({ number, queue, why }) => [number, queue, why])).toEqual([
      [5, 'exec', 'Interrupted; it resumes when dropgate runs again'],
      [4, 'hold', 'Held in error: The disk is full'],
      [1, 'wait', 'No dropgate is running'],
      [2, 'wait', 'Waits for its turn behind Process 1; no dropgate is running'],
      [6, 'timer', 'Starts in 5 h; no dropgate is running'],
      [3, 'hold', 'Submitted on hold by bob'],
    ]);
    const found = async (query) => numbers((await operations.queue(query)).items);
    expect(await found({ queue: 'hold' })).toEqual([4, 3]);
    expect(await found({ status: ['WS', 'EX'] })).toEqual([5, 6]);
    expect(await found({ process: ['pay*'], submitter: ['b?b'] })).toEqual([3]);
    expect(await found({ partner: ['bank'] })).toEqual([2]);
    expect(await found({ numbers: [7, 1] })).toEqual([1]);
  });

  it('counts the queue, and names what needs a person', async () => {
    const { add, operations } = await operationsOn(newStore);
    await add([{ ended: 'failed' }, { status: 'WA' }], 1000);
    await add([{ ended: 'failed' }, { status: 'HE' }, { status: 'WR' }]);
    await operations.pausePartner('bank', true);
    expect(await operations.status()).toMatchObject({
      queue: { exec: 0, wait: 1, timer: 1, hold: 1 },
      heldInError: 1,
      oldestWaitingAt: 1000,
      partners: [{ name: 'bank', state: 'paused' }],
      attention: ['No dropgate is running', 'is paused', '1 Process is held in error', '1 Process failed'].map((text) =>
        expect.stringContaining(text),
      ),
    });
  });

  it('shows no secret of the configuration and no password of a Process', async () => {
    const { add, operations } = await operationsOn(newStore);
    const text = 'p process snodeid=(me,letmein) hold=yes\nrun task sysopts="login swordfish"';
    const submitted = await operations.submit({ file: 'p.cdp', text });
    await add([{ status: 'HE', error: 'The login swordfish was refused' }]);
    const replies = await Promise.all([
      operations.entry(submitted.number),
      ...['history', 'queue', 'statistics', 'status', 'audit'].map((name) => operations[name]({})),
    ]);
    expect(replies[0].text).toContain('snodeid=(me,********)');
    expect(JSON.stringify([submitted, replies])).not.toMatch(/swordfish|letmein/);
  });
});
