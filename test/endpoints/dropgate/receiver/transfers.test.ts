import { readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ABANDONED_AFTER_MS } from '../../../../src/endpoints/dropgate/receiver/sweep.ts';
import { startProxy } from '../../../support/proxy.ts';
import { until } from '../../../support/wait.ts';
import { contentOf, deliver, fetchBytes, MiB, noise, sha256, signal, stage, stageRequest } from '../../transfers.ts';
import { faultOf, startDepot } from './nodes.ts';

const partialIn = (depot) =>
  depot.path(
    'root',
    depot.files.all().find((name) => name.startsWith('.dropgate-')),
  );

async function behindProxy(changes, options) {
  const depot = await startDepot();
  const proxy = await startProxy(depot.port, options);
  return { ...depot, proxy, endpoint: await depot.open({ url: `dropgate://127.0.0.1:${proxy.port}`, ...changes }) };
}

/** Leaves the first 2 MiB or so of `data` staged, and gives the request that resumes. */
async function breakOff(endpoint, data) {
  const request = stageRequest('file', { size: data.length, checkpointEvery: MiB });
  const breaks = (offset) => offset > 2 * MiB && Promise.reject(new Error('stopped'));
  await expect(endpoint.stage(request, contentOf(data, breaks))).rejects.toThrow('stopped');
  return { ...request, resume: { offset: MiB } };
}

describe('receiving', () => {
  it('records a file once, with its sender, size and SHA-256, however often it is published', async () => {
    const depot = await startDepot();
    const staged = await deliver(depot.endpoint, '/in/a.csv', 'hello');
    await depot.restart();
    await (await depot.open()).publish(staged, true);
    expect(await depot.history()).toMatchObject([
      { state: 'succeeded', process: 'receive', partner: 'branch', path: 'in/a.csv', size: 5, sha256: sha256('hello') },
    ]);
  });

  it('keeps nothing whose SHA-256 differs from what the sender read', async () => {
    const depot = await startDepot();
    for (const size of [10, MiB]) {
      const content = { ...contentOf(noise(size)), digest: () => ({ sha256: sha256('other'), size }) };
      const staging = depot.endpoint.stage(stageRequest('file', { size }), content);
      await expect(staging).rejects.toMatchObject(faultOf('unavailable', 'SHA-256'));
    }
    expect(depot.files.all()).toEqual([]);
    expect(await depot.history()).toMatchObject([{ state: 'failed' }, { state: 'failed' }]);
  });

  it('resumes after its own restart, and records from where', async () => {
    const depot = await startDepot();
    const data = noise(4 * MiB);
    const request = await breakOff(depot.endpoint, data);
    await depot.restart();
    const [endpoint, content] = [await depot.open(), contentOf(data)];
    await endpoint.publish(await endpoint.stage(request, content), false);
    expect(content.startedAt).toBeGreaterThanOrEqual(2 * MiB);
    expect(sha256(depot.files.get('file'))).toBe(sha256(data));
    expect(JSON.parse((await depot.history())[0].steps)).toMatchObject([{ resumedAt: content.startedAt }]);
  });

  it('notices that the part it kept was spoiled, and starts over', async () => {
    const depot = await startDepot();
    const data = noise(4 * MiB);
    const request = await breakOff(depot.endpoint, data);
    writeFileSync(partialIn(depot), 'spoiled', { flag: 'r+' });
    await expect(depot.endpoint.stage(request, contentOf(data))).rejects.toMatchObject(
      faultOf('unavailable', 'SHA-256'),
    );
    await depot.endpoint.publish(await depot.endpoint.stage(request, contentOf(data)), false);
    expect(sha256(depot.files.get('file'))).toBe(sha256(data));
  });

  it('lets a resume take over from a connection that it still believes alive', async () => {
    const depot = await behindProxy();
    const data = noise(8 * MiB);
    const request = stageRequest('file', { size: data.length, checkpointEvery: MiB });
    const freezes = (offset) => offset > 6 * MiB && depot.proxy.freeze();
    depot.endpoint.stage(request, contentOf(data, freezes)).catch(() => {});
    await until(() => statSync(partialIn(depot)).size > 2 * MiB);
    const direct = await depot.open();
    await direct.publish(await direct.stage({ ...request, resume: { offset: 0 } }, contentOf(data)), false);
    expect([sha256(depot.files.get('file')), depot.files.all()]).toEqual([sha256(data), ['file']]);
    depot.proxy.cut();
  });

  it('does not publish a staged file that was changed while it was down', async () => {
    const depot = await startDepot();
    const staged = await stage(depot.endpoint, 'file', 'right');
    writeFileSync(partialIn(depot), 'wrong');
    await depot.restart();
    await expect((await depot.open()).publish(staged, true)).rejects.toMatchObject(faultOf('missing', 'was changed'));
    expect(depot.files.get('file')).toBeUndefined();
  });

  it('removes an abandoned file, says so, and never takes it for published', async () => {
    const depot = await startDepot();
    const abandoned = await stage(depot.endpoint, 'old', 'x');
    const longAgo = new Date(Date.now() - ABANDONED_AFTER_MS - 1000);
    utimesSync(partialIn(depot), longAgo, longAgo);
    const recent = await stage(depot.endpoint, 'sub/new', 'x');
    await depot.restart();
    expect((await until(async () => (await depot.history())[0])).error).toContain('left unfinished');
    const endpoint = await depot.open();
    await expect(endpoint.publish(abandoned, true)).rejects.toMatchObject(faultOf('missing', 'abandoned'));
    await endpoint.publish(recent, true);
    expect(depot.files.all()).toEqual(['sub/new']);
  });

  it('never sets the set-user-ID bit', async () => {
    const depot = await startDepot();
    await deliver(depot.endpoint, 'tool', 'x', { mode: 0o6755 });
    expect(statSync(depot.path('root/tool')).mode & 0o7777).toBe(0o755);
  });
});

describe('serving', () => {
  it('records a fetch only when the other side has all of it, and gives the SHA-256 from byte 0', async () => {
    const depot = await startDepot({}, {}, { 'root/file': noise(MiB) });
    await (await depot.endpoint.read('file', { signal })).close();
    const source = await depot.endpoint.read('file', { offset: 1000, signal });
    for await (const _chunk of source.chunks);
    const whole = { sha256: sha256(noise(MiB)), size: MiB };
    expect(source.digest()).toEqual(whole);
    await until(async () => (await depot.history()).length > 0);
    expect(await depot.history()).toMatchObject([{ state: 'succeeded', process: 'fetch', path: 'file', ...whole }]);
  });

  it('takes away only the version that was fetched', async () => {
    const { endpoint, files } = await startDepot({}, {}, { 'root/a': 'first', 'root/done/a': 'earlier' });
    const retire = (version, to) => endpoint.retire({ path: '/a', version, token: 'token', to });
    const first = (await endpoint.stat('a')).version;
    files.put('a', 'the second');
    const second = (await endpoint.stat('a')).version;
    expect(await retire(first)).toEqual({ outcome: 'changed', version: second });
    const moved = await retire(second, '/done/a');
    expect([moved.outcome, String(files.get(moved.to)), String(files.get('done/a'))]).toEqual([
      'done',
      'the second',
      'earlier',
    ]);
    expect(await retire(second)).toEqual({ outcome: 'missing' });
  });
});

describe('on the wire', () => {
  const rows = Buffer.from(Array.from({ length: 100_000 }, (_, row) => `${row},invoice,EUR,100.00\n`).join(''));

  it.each([
    ['the copy', {}, { compress: 6 }],
    ['the partner', { compress: true }, {}],
  ])('compresses both ways when %s asks for it', async (_who, partner, copy) => {
    const { endpoint, files, proxy } = await behindProxy(partner);
    await deliver(endpoint, 'file', rows, copy);
    expect(sha256(files.get('file'))).toBe(sha256(rows));
    expect(sha256(await fetchBytes(endpoint, 'file', copy))).toBe(sha256(rows));
    expect(proxy.bytes).toBeLessThan(rows.length / 2);
  });

  it('does not let compression make a file larger, and takes it up again when it pays', async () => {
    const { endpoint, files, proxy } = await behindProxy({ compress: true });
    const data = Buffer.concat([noise(MiB), Buffer.alloc(24 * MiB)]);
    await deliver(endpoint, 'noise', noise(MiB));
    expect(proxy.bytes).toBeLessThan(1.02 * MiB);
    await deliver(endpoint, 'mixed', data);
    expect(sha256(files.get('mixed'))).toBe(sha256(data));
    expect(proxy.bytes).toBeLessThan(12 * MiB);
  });

  it('counts compressed bytes against the bandwidth', async () => {
    // Uncompressed, this would outlast the test's deadline.
    const { endpoint, files } = await behindProxy({ compress: true, bandwidth: 40_000 });
    await deliver(endpoint, 'file', Buffer.alloc(6 * MiB), { compress: 6 });
    expect(files.get('file')).toHaveLength(6 * MiB);
  });

  it('sends hundreds of small files on one connection without waiting for an answer', async () => {
    let answers;
    const depot = await behindProxy({}, { rewrite: (data) => answers?.then(() => data) ?? data });
    await depot.endpoint.probe();
    let letAnswersPass;
    answers = new Promise((resolve) => {
      letAnswersPass = resolve;
    });
    const names = Array.from({ length: 256 }, (_, index) => `file-${index}`);
    const all = Promise.all(names.map((name) => deliver(depot.endpoint, name, name)));
    await until(() => readdirSync(depot.path('root')).length === names.length);
    letAnswersPass();
    await all;
    const fetched = await Promise.all(names.map(async (name) => String(await fetchBytes(depot.endpoint, name))));
    expect([fetched, depot.proxy.attempts]).toEqual([names, 1]);
  });

  it('lets small files pass a large one that has stalled, even on one connection', async () => {
    const { endpoint, files } = await behindProxy({ connections: 1 });
    const waits = (offset) => offset > MiB && offset < MiB + 300_000 && deliver(endpoint, 'small', 'x');
    const staged = await endpoint.stage(stageRequest('large', { size: 8 * MiB }), contentOf(noise(8 * MiB), waits));
    await endpoint.publish(staged, false);
    expect(files.all()).toEqual(['large', 'small']);
  });
});
