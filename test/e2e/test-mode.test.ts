import { describe, expect, it } from 'vitest';
import { site } from '../support/program.ts';
import { note, queueSite } from './queue-site.ts';

const rules = [{ name: 'test invoices', when: { name: 'T_*' }, send: 'out/' }];

describe('test mode', () => {
  it('holds production work, says so, and lets it go on when a reload turns it off', async () => {
    const place = await queueSite({ rules, testMode: { only: { rule: 'test *' } } }, { 'in/pay.csv': 'wages' });
    await place.start();
    expect((await place.reaches(1, 'HO')).why).toBe(
      'Held by test mode: only rule "test *" runs, and other work is held',
    );
    place.write({ 'in/T_1.csv': 'trial' });
    await place.reaches(2, 'succeeded');
    expect(place.list('out')).toEqual(['T_1.csv']);
    expect((await place.run(['status'])).stdout).toContain('Test mode is on');
    expect(await place.json(['statistics', '--id', 'QERR'])).toMatchObject([{ number: 1 }]);

    await place.submit(`held process hold=yes\n${note('held')}pend`);
    await place.succeeds('hold', 3);
    place.configure({ rules });
    await place.reaches(1, 'succeeded');
    expect((await place.operations.entry(3)).status).toBe('HO');
  });

  it('follows an NDMPXTBL table, also across a restart', async () => {
    const table = (text) => ({ NDMPXTBL: text.replaceAll('\n', '\r\n') });
    const place = await queueSite({ testMode: { table: 'NDMPXTBL' } }, table('* trial\nEH\nI\nPACH*\nL\n'));
    for (const name of ['achday', 'payroll']) await place.submit(`${name} process\n${note(name)}pend`);
    await place.run(['run', '--once']);
    expect(place.ran()).toEqual(['achday']);
    place.write(table('EF\nX\nStest@test\nL\n'));
    await place.run(['run', '--once']);
    expect(await place.operations.entry(2)).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('test mode'),
    });
    place.configure({});
    await place.succeeds('retry', 2);
    await place.succeeds('run', '--once');
    expect(place.ran()).toEqual(['achday', 'payroll']);
  });

  it.each([
    ['EH\nI\nPACH*\n', 'NDMPXTBL:4:1  The table must end'],
    ['EH\nI\nQx\nL\n', 'NDMPXTBL:3:1  This must be P'],
    ['I\nL\n', 'NDMPXTBL:1:1  The table must start'],
  ])('refuses the table %j', async (text, message) => {
    const { code, stdout, stderr } = await (await site({ testMode: { table: 'NDMPXTBL' } }, { NDMPXTBL: text })).run([
      'check',
    ]);
    expect([code, stdout + stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});
