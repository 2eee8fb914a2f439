import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { retryAfterOf } from '../../../src/endpoints/http/holdback.ts';
import { startFileSite } from '../../support/file-site.ts';
import { freePort } from '../../support/scratch.ts';
import { connectTo, deliver, fetchBytes, stage } from '../transfers.ts';

async function siteWith(intercept, settings) {
  const site = await startFileSite({ intercept });
  return { ...site, endpoint: await connectTo({ ...site.partner, ...settings }) };
}

describe('Retry-After', () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  it.each([
    ['120', 120_000],
    ['Sun, 06 Nov 1994 08:50:07 GMT', 30_000],
    ['Sunday, 06-Nov-94 08:50:07 GMT', 30_000],
    ['Sun Nov  6 08:50:07 1994', 30_000],
    ['999999999999', 86_400_000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', undefined],
    ['0', undefined],
    ['-5', undefined],
    ['soon', undefined],
  ])('of %s is %s ms', (asked, ms) => expect(retryAfterOf({ date, 'retry-after': asked })).toBe(ms));

  it.each([429, 503])('with a %i holds back every request, a probe too', async (status) => {
    const { endpoint, requests } = await siteWith((_, response) =>
      response.writeHead(status, { 'retry-after': 600 }).end(),
    );
    await expect(deliver(endpoint, '/one', 'x')).rejects.toMatchObject({ kind: 'unavailable', retryAfterMs: 600_000 });
    for (const call of [() => deliver(endpoint, '/two', 'x'), () => fetchBytes(endpoint, '/one'), endpoint.probe]) {
      await expect(call()).rejects.toMatchObject({ retryAfterMs: expect.closeTo(600_000, -5.5) });
    }
    expect(requests).toHaveLength(1);
  });
});

describe('an HTTP upload', () => {
  it('that waits behind a refused login is not tried', async () => {
    const { endpoint, requests } = await siteWith((_, response) => response.writeHead(401).end(), { connections: 1 });
    const results = await Promise.allSettled([...'abcde'].map((name) => deliver(endpoint, `/${name}`, 'x')));
    expect([results.filter(({ status }) => status === 'rejected').length, requests.length]).toEqual([5, 1]);
  });

  it('does not come to its last byte without a connection', async () => {
    const endpoint = await connectTo({ url: `http://127.0.0.1:${await freePort()}` });
    const uploads = [];
    const beforeLastByte = async (upload) => uploads.push(upload);
    await expect(stage(endpoint, '/file', 'x', { beforeLastByte })).rejects.toMatchObject({ kind: 'unreachable' });
    expect(uploads).toEqual([]);
  });

  it.each([
    [undefined, 'void'],
    ['direct', 'gone'],
  ])('whose answer is lost is, with upload: %s, found to be %s', async (upload, finding) => {
    const takesAndHangsUp = (request) => buffer(request).then(() => request.socket.destroy());
    const { endpoint } = await siteWith(takesAndHangsUp, { method: 'POST', upload });
    const uploads = [];
    const beforeLastByte = async (each) => uploads.push(each);
    await expect(stage(endpoint, '/file', 'x', { beforeLastByte })).rejects.toMatchObject({ kind: 'unreachable' });
    expect(await endpoint.find(uploads[0])).toBe(finding);
  });

  it('that may not replace a file is known by its bytes after a lost answer', async () => {
    const { endpoint, files } = await siteWith();
    const upload = await stage(endpoint, '/file', 'ours', { ifExists: 'fail' });
    expect(await endpoint.find(upload)).toBe('published');
    files.put('file', 'else');
    expect(await endpoint.find(upload)).toBe('void');
  });

  it.each([3, 7])('of 5 bytes that announced %i is never completed', async (size) => {
    const { endpoint, files } = await siteWith();
    await expect(deliver(endpoint, '/file', '01234', { size })).rejects.toThrow('bytes it announced');
    expect(files.all()).toEqual([]);
  });
});

describe('an HTTP download', () => {
  it.each([
    [501, {}],
    [416, {}],
    [206, { 'content-range': 'bytes 2-9/10' }],
    [206, { 'content-range': 'bytes 7-9/*' }],
  ])('is resumed although a range gets %i %o', async (status, headers) => {
    const { endpoint, files } = await siteWith(
      (request, response) => request.headers.range && response.writeHead(status, headers).end('?'),
    );
    files.put('file', '0123456789');
    expect(String(await fetchBytes(endpoint, '/file', { offset: 7 }))).toBe('789');
  });

  it.each([
    ['a length', 'content-length: 10\r\n\r\n01234'],
    ['chunks', 'transfer-encoding: chunked\r\n\r\n5\r\n01234\r\n'],
    ['neither', 'connection: close\r\n\r\n01234'],
  ])('with %s that is cut short fails', async (_, rest) => {
    const { endpoint, files } = await siteWith(
      ({ method, socket }) => method === 'GET' && socket.end(`HTTP/1.1 200 OK\r\n${rest}`),
    );
    files.put('file', '0123456789');
    await expect(fetchBytes(endpoint, '/file')).rejects.toMatchObject({ retryable: true });
  });
});
