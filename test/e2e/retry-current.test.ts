import { describe, expect, it } from 'vitest';
import { note, queueSite } from './queue-site.ts';

describe('retry --current', () => {
  it('runs the mended Process, and repeats no step that has succeeded', async () => {
    const rule = { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.', onFailure: { move: 'failed/' }, onSuccess: 'delete' };
    const copy = 'copy from (file=&F) to (file=out/all.csv disp=mod)\n';
    const files = { 'p.cdp': `p process\n${copy}run task sysopts="exit 3"\npend`, 'in/a.csv': 'wages\n' };
    const place = await queueSite({ default: rule }, files);
    await place.run(['run', '--once']);
    place.write({ 'p.cdp': `p process\n${note('new')}${copy}${note('mended')}pend` });
    await place.succeeds('retry', 1, '--current');
    await place.succeeds('run', '--once');
    expect([place.ran(), place.read('out/all.csv')]).toEqual([['new', 'mended'], 'wages\n']);
    expect([place.list('in'), place.list('failed')]).toEqual([[], []]);
  });

  it("takes a waiting file to today's targets, but not again to one that has it", async () => {
    const settings = (...send) => ({ default: { send, ifExists: 'append' }, retry: { short: { wait: '1h' } } });
    const place = await queueSite(settings('away/', 'out/'), { away: '', 'in/a.csv': 'wages' });
    await place.run(['run', '--once']);
    place.configure(settings('out/', 'near/'));
    await place.succeeds('retry', 1, '--current');
    await place.succeeds('run', '--once');
    expect([place.read('out/a.csv'), place.read('near/a.csv')]).toEqual(['wages', 'wages']);
  });

  it('changes nothing if no rule takes the file now', async () => {
    const place = await queueSite({ default: { send: 'out/', ifExists: 'fail' } }, { 'in/a': '1', 'out/a': '0' });
    await place.run(['run', '--once']);
    place.configure({ default: { skip: true } });
    expect((await place.run(['retry', '--all', '--current'])).stderr).toContain('skips it');
    expect((await place.operations.entry(1)).state).toBe('failed');
  });
});
