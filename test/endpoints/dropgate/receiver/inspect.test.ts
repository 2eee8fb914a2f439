import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { until } from '../../../support/wait.ts';
import { deliver, sha256, stage } from '../../transfers.ts';
import { faultOf, refusal, startDepot } from './nodes.ts';

describe("a sender's run check", () => {
  it('refuses a file before it has its name, with the reason on both sides', async () => {
    const run = 'if grep -q VIRUS %FA_FILE_FOUND.; then ls root; echo found in %FA_FILE_FOUND.; exit 1; fi';
    const depot = await startDepot({ run });
    const reason = 'did not pass receive.from.branch.run (exit status 1: found in /bad.csv)';
    await expect(deliver(depot.endpoint, 'bad.csv', 'a VIRUS')).rejects.toMatchObject(refusal(reason));
    await deliver(depot.endpoint, 'good.csv', 'clean');
    expect(depot.files.all()).toEqual(['good.csv']);
    expect(await depot.history()).toMatchObject([
      { state: 'failed', path: 'bad.csv', error: expect.stringContaining(reason) },
      { state: 'succeeded', path: 'good.csv' },
    ]);
    expect(await depot.events()).toMatchObject([{ title: 'PartnerRefused' }]);
  });

  it('gets the name as data, and may stand beside the programs that the sender starts', async () => {
    const run = { check: 'printf "%s|" %FA_NOT_PATH. %FA_SIZE. %FA_WATCH. > seen', programs: ['date'] };
    const depot = await startDepot({ run, allow: ['write', 'run'] });
    await deliver(depot.endpoint, '$(touch ran); x', 'abc');
    expect(readFileSync(depot.path('seen'), 'utf8')).toBe('$(touch ran); x|3|branch|');
    expect([existsSync(depot.path('ran')), depot.options.settings().receive.from.branch.run]).toEqual([
      false,
      ['date'],
    ]);
  });

  it.each(['exit 75', 'no-such-scanner %FA_FILE_FOUND.'])('"%s" has the sender try later', async (run) => {
    const depot = await startDepot({ run });
    await expect(deliver(depot.endpoint, 'file', 'x')).rejects.toMatchObject(faultOf('unavailable', 'checked now'));
    expect(depot.files.get('file')).toBeUndefined();
  });

  it('cannot change what is published', async () => {
    const depot = await startDepot({ run: 'echo other > %FA_FILE_FOUND.' });
    await expect(deliver(depot.endpoint, 'file', 'x')).rejects.toMatchObject({ effect: 'void' });
    expect(depot.files.all()).toEqual([]);
  });

  it('ends when the sender gives up', async () => {
    const depot = await startDepot({ run: 'echo $$ > pid; exec sleep 600' });
    const cancel = new AbortController();
    const staging = stage(depot.endpoint, 'file', 'x', { signal: cancel.signal });
    const pid = await until(() => existsSync(depot.path('pid')) && Number(readFileSync(depot.path('pid'))));
    cancel.abort(new Error('cancelled'));
    await expect(staging).rejects.toThrow('cancelled');
    await until(() => !existsSync(`/proc/${pid}`));
  });

  it('is not what one word means, and is checked with the configuration', async () => {
    const depot = await startDepot({ run: 'date', allow: ['run'] });
    expect(depot.options.settings().receive.from.branch).toMatchObject({ run: ['date'], check: undefined });
    await expect(depot.configure({ run: 'scan %FA_FILE_FOND.' })).rejects.toThrow('Did you mean "%FA_FILE_FOUND."');
  });
});

describe("a sender's verify", () => {
  it('refuses a file whose trailer counts other records', async () => {
    const depot = await startDepot({ verify: { header: '^HDR', trailer: '^TRL,(?<records>\\d+)$' } });
    await deliver(depot.endpoint, 'good', 'HDR\r\na\r\nb\r\nTRL,002\r\n');
    const reason = 'The trailer counts 3 records, but the file has 1 record';
    await expect(deliver(depot.endpoint, 'short', 'HDR\na\nTRL,3\n')).rejects.toMatchObject(refusal(reason));
    expect([depot.files.all(), (await depot.history())[1].error]).toEqual([['good'], expect.stringContaining(reason)]);
  });

  it('waits for the checksum file, compares with it, and lets none pass for data', async () => {
    const { endpoint, files, path } = await startDepot({ verify: { checksum: '{name}.sha256' } });
    await expect(deliver(endpoint, 'a', 'data')).rejects.toMatchObject(faultOf('unavailable', 'waits for a.sha256'));
    await deliver(endpoint, 'a.sha256', `${sha256('data')}  a\n`);
    await expect(deliver(endpoint, 'a', 'dada')).rejects.toMatchObject(refusal('is not the one in a.sha256'));
    await deliver(endpoint, 'a', 'data');
    await expect(endpoint.move('a.sha256', 'b')).rejects.toMatchObject(refusal('checksum file'));
    writeFileSync(path('root/c.sha256'), 'none');
    await expect(deliver(endpoint, 'c', 'data')).rejects.toMatchObject(refusal('holds no checksum'));
    expect(files.all().filter((name) => !name.startsWith('.'))).toEqual(['a', 'a.sha256', 'c.sha256']);
  });

  it('takes the same bytes once, also at the same time and after a restart', async () => {
    const depot = await startDepot({ verify: { unique: true } });
    const results = await Promise.allSettled([...'abc'].map((name) => deliver(depot.endpoint, name, 'same')));
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected', 'rejected']);
    await depot.restart();
    const endpoint = await depot.open();
    await endpoint.publish(results.find(({ value }) => value).value, true);
    await expect(deliver(endpoint, 'd', 'same')).rejects.toMatchObject(refusal('The same bytes were received'));
    await deliver(endpoint, 'e', 'other');
    expect(depot.files.all()).toHaveLength(2);
  });
});
