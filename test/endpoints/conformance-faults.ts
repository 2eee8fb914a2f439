import { expect, it } from 'vitest';
import {
  contentOf,
  deliver,
  fetchBytes,
  interrupted,
  MiB,
  noise,
  sha256,
  signal,
  stage,
  stageRequest,
} from './transfers.ts';

const unreachable = { kind: 'unreachable' };

/** The part of the conformance suite in which something goes wrong. */
export function faultConformance(begin, has) {
  const failAt = (limit, fail) => (offset) => (offset >= limit ? fail() : undefined);

  it("leaves the old file when a write fails, passes the source's error on, and discards without a trace", async () => {
    const { endpoint, open, at, files, text } = await begin();
    await files.put('file', 'old');
    const error = Object.assign(new Error('the source broke'), { code: 'ECONNRESET' });
    const request = stageRequest(at('file'), { size: 7 * MiB, checkpointEvery: MiB });
    const breaks = failAt(6 * MiB, () => Promise.reject(error));
    await expect(endpoint.stage(request, contentOf(noise(7 * MiB), breaks))).rejects.toBe(error);
    const next = await open();
    await next.discard(request.path, request.token);
    await next.discard(request.path, request.token);
    await expect.poll(() => files.all(), { timeout: 60_000 }).toEqual(['file']);
    expect(await text('file')).toBe('old');
  });

  has('staging')('discards one staged file and not another for the same name', async () => {
    const { endpoint, at, files, text } = await begin();
    const unwanted = await stage(endpoint, at('file'), 'unwanted');
    const wanted = await stage(endpoint, at('file'), 'wanted');
    await endpoint.discard(unwanted.path, unwanted.token);
    await endpoint.publish(wanted, true);
    expect([await text('file'), await files.all()]).toEqual(['wanted', ['file']]);
  });

  it('stops writing and reading with the reason of an abort, and works afterwards', async () => {
    const { endpoint, at, files } = await begin({ connections: 1 });
    const reason = new Error('cancelled');
    const writing = new AbortController();
    const request = stageRequest(at('file'), { size: 8 * MiB, signal: writing.signal });
    const aborts = failAt(MiB, () => writing.abort(reason));
    await expect(endpoint.stage(request, contentOf(noise(8 * MiB), aborts))).rejects.toBe(reason);
    expect(await files.get('file')).toBeUndefined();

    await files.put('large', noise(8 * MiB));
    const reading = new AbortController();
    const aborting = { push: () => reading.abort(reason) };
    await expect(fetchBytes(endpoint, at('large'), { signal: reading.signal }, aborting)).rejects.toBe(reason);
    await deliver(endpoint, at('next'), 'next');
  });

  has('upload resume')('passes on an error in recording a checkpoint', async () => {
    const { endpoint, at } = await begin();
    const error = new Error('the lease is lost');
    const changes = { checkpointEvery: MiB, onCheckpoint: () => Promise.reject(error) };
    await expect(stage(endpoint, at('file'), noise(11 * MiB), changes)).rejects.toBe(error);
  });

  has('change check')('tells when a file changed while it was read', async () => {
    const { endpoint, at, files } = await begin();
    await files.put('file', noise(24 * MiB));
    const source = await endpoint.read(at('file'), { signal });
    const reading = async () => {
      let changed = false;
      for await (const _ of source.chunks) {
        if (!changed) await files.put('file', noise(24 * MiB + 1));
        changed = true;
      }
    };
    await expect(reading()).rejects.toMatchObject({ kind: 'changed' });
    await source.close();
  });

  for (const ifExists of ['replace', 'fail', 'rename', 'append']) {
    const test = has('staging', ifExists === 'append' ? 'append' : 'nothing special');
    test(`finds out after a crash whether a file waits to be published under "${ifExists}"`, async () => {
      const { endpoint, open, at, files, text } = await begin();
      const old = ifExists === 'append' ? 'old ' : '';
      if (old) await files.put('file', old);
      const staged = await stage(endpoint, at('file'), 'new', { ifExists });
      const next = await open();
      expect(await next.find(staged)).toBe('waiting');
      expect(await text('file')).toBe(old || undefined);
      await next.publish(staged, true);
      const last = await open();
      expect(await last.find(staged)).toMatch(/^(published|gone)$/);
      expect([await text('file'), await files.all()]).toEqual([`${old}new`, ['file']]);
      await files.take('file');
      expect(await last.find(staged)).toMatch(/^(published|gone)$/);
      expect(await files.all()).toEqual([]);
    });
  }

  has('staging')('does not report a staged file that someone removed as published', async () => {
    const { endpoint, at, files } = await begin();
    await files.put('file', 'old');
    const staged = await stage(endpoint, at('file'), 'new');
    await endpoint.discard(staged.path, staged.token);
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ name: 'Fault' });
    await expect(endpoint.publish(staged, true)).rejects.toMatchObject({ name: 'Fault' });
    expect(await endpoint.find(staged)).not.toMatch(/^(published|waiting)$/);
    expect(String(await files.get('file'))).toBe('old');
  });

  has('upload resume')('resumes a write from its checkpoint, or starts over if what it wrote is gone', async () => {
    const { endpoint, open, at, files } = await begin();
    const data = noise(16 * MiB);
    const breaks = failAt(15 * MiB, () => Promise.reject(new Error('stopped')));
    const next = await open();
    for (const lost of [false, true]) {
      const { request } = await interrupted(endpoint, at(`file-${lost}`), data, breaks);
      if (lost) await endpoint.discard(request.path, request.token);
      const content = contentOf(data);
      await next.publish(await next.stage(request, content), false);
      expect(content.startedAt === 0).toBe(lost);
      expect(sha256(await files.get(`file-${lost}`))).toBe(sha256(data));
    }
    expect(await files.all()).toEqual(['file-false', 'file-true']);
  });

  has('network')('leaves the old file when the connection is cut, and says that it is unreachable', async () => {
    const { endpoint, at, files, text, proxy } = await begin();
    await files.put('file', 'old');
    proxy.cutAfter(MiB);
    await expect(deliver(endpoint, at('file'), noise(4 * MiB))).rejects.toMatchObject(unreachable);
    await expect(endpoint.probe()).rejects.toMatchObject(unreachable);
    expect(await text('file')).toBe('old');
    proxy.restore();
    await deliver(endpoint, at('file'), 'new');
    expect(await text('file')).toBe('new');
  });

  has('network', 'upload resume')('sends under 1.3 times the size when a write is cut at 60%', async () => {
    const { endpoint, at, files, proxy } = await begin();
    const data = noise(32 * MiB);
    proxy.cutAfter(data.length * 0.6);
    const { error, request } = await interrupted(endpoint, at('file'), data);
    expect(error).toMatchObject(unreachable);
    proxy.restore();
    await endpoint.publish(await endpoint.stage(request, contentOf(data)), false);
    expect(sha256(await files.get('file'))).toBe(sha256(data));
    expect(proxy.bytes / data.length).toBeGreaterThan(1);
    expect(proxy.bytes / data.length).toBeLessThan(1.3);
    expect(await files.all()).toEqual(['file']);
  });

  has('network')('fetches under 1.3 times the size when a read is cut at 60%', async () => {
    const { endpoint, at, files, proxy } = await begin();
    const data = noise(32 * MiB);
    await files.put('file', data);
    proxy.cutAfter(data.length * 0.6);
    const chunks = [];
    await expect(fetchBytes(endpoint, at('file'), {}, chunks)).rejects.toMatchObject(unreachable);
    proxy.restore();
    const offset = Buffer.concat(chunks).length;
    expect(sha256(await fetchBytes(endpoint, at('file'), { offset }, chunks))).toBe(sha256(data));
    expect(proxy.bytes / data.length).toBeLessThan(1.3);
  });

  has('network')('replaces an idle connection that the other side has closed', async () => {
    const { endpoint, at, text, proxy } = await begin();
    await deliver(endpoint, at('one'), 'one');
    await proxy.hangUp();
    await deliver(endpoint, at('two'), 'two');
    expect(await text('two')).toBe('two');
  });

  has('network')('gives up on a partner that falls silent, during a write and at connecting', async () => {
    const { endpoint, at, proxy } = await begin({ timeoutMs: 400 });
    const content = contentOf(noise(2 * MiB), failAt(MiB, proxy.freeze));
    const request = stageRequest(at('file'), { size: content.size });
    await expect(endpoint.stage(request, content)).rejects.toMatchObject(unreachable);
    proxy.freeze();
    await expect(endpoint.probe()).rejects.toMatchObject(unreachable);
  });
}
