import { expect, it } from 'vitest';
import { addAudit } from '../../src/store/add-audit.ts';
import { onBothStores } from '../core/events/stores.ts';
import { everyPage, operationsOn } from './operations.ts';

const HOUR = 3_600_000;
const step = (time, more) => ({ index: 0, kind: 'copy', startedAt: time, endedAt: time, code: 0, ...more });
const brief = (records) => records.map(({ id, number }) => `${id}${number ?? ''}`).join(' ');

async function filled(newStore) {
  const { add, store, operations } = await operationsOn(newStore);
  const copy = step(HOUR, { source: '/in/Été "1".csv', target: 'bank:/in/x.csv', partner: 'bank', bytesWritten: 7 });
  await add([{ code: 0, steps: [copy], partner: 'bank' }], HOUR);
  const steps = [step(2 * HOUR, { kind: 'task', code: 4 }), step(2 * HOUR, { kind: 'if' })];
  await add([{ ended: 'failed', process: 'Payroll', submitter: 'bob', code: 4, steps }], 2 * HOUR);
  await add(
    [
      { status: 'HE', error: 'No room' },
      { ended: 'unmatched', process: undefined },
    ],
    3 * HOUR,
  );
  await addAudit(store, 'ann', 'stop', 'At once');
  await operations.raise({ title: 'DiskLow' });
  return operations;
}

onBothStores((newStore) => {
  it('gives the usual records, oldest first, wherever a page ends', async () => {
    const operations = await filled(newStore);
    for (const limit of [1, 2, 3, 5, 50]) {
      expect(brief(await everyPage(operations.statistics, {}, limit))).toBe(
        'SUBP1 PSTR1 CTRC1 PRED1 SUBP2 PSTR2 RTED2 IFED2 PRED2 SUBP3 PERR3 STOP EVNT',
      );
    }
  });

  it('searches by Process, file, partner, code and time', async () => {
    const operations = await filled(newStore);
    const found = async (query) => brief(await everyPage(operations.statistics, query, 2));
    expect(await found({ numbers: [3, 1], ids: ['subp'] })).toBe('SUBP1 SUBP3');
    expect(await found({ process: ['PAY*'], submitter: ['bob'], ids: ['PRED'] })).toBe('PRED2');
    expect(await found({ file: ['été "1".csv'] })).toBe('CTRC1');
    expect(await found({ target: ['/in/x.csv'] })).toBe('CTRC1');
    expect(await found({ source: ['x.csv'] })).toBe('');
    expect(await found({ partner: ['bank'] })).toBe('SUBP1 PSTR1 CTRC1 PRED1');
    expect(await found({ code: { operator: 'gt', value: 0 } })).toBe('RTED2 PRED2 PERR3');
    expect(await found({ code: { operator: 'eq', value: 0 }, ids: ['PRED', 'IFED'] })).toBe('PRED1 IFED2');
    expect(await found({ since: 3 * HOUR, until: 3 * HOUR })).toBe('SUBP3 PERR3');
    expect(await found({ category: 'CAEV' })).toBe('STOP EVNT');
  });

  it('finds by time the records of Processes that arrived before it', async () => {
    const { add, store, operations } = await operationsOn(newStore);
    await add([{ steps: [step(9 * HOUR)] }, {}, { status: 'EX', steps: [step(9 * HOUR)] }], HOUR);
    await add([{}], 9 * HOUR - 1000);
    await store.run('UPDATE entries SET ended_at = ? WHERE number IN (1, 4)', [9 * HOUR]);
    await add([{}], 10 * HOUR);
    const query = { since: 9 * HOUR, ids: ['CTRC', 'PRED'] };
    expect(brief(await everyPage(operations.statistics, query, 1))).toBe('CTRC1 PRED1 CTRC3 PRED4 PRED5');
  });
});
