import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startFileSite } from '../../support/file-site.ts';
import { certificate } from '../dropgate/receiver/certificates.ts';
import { connectTo, deliver, fetchBytes, MiB, noise, signal, stageRequest } from '../transfers.ts';

async function siteWith(intercept, settings) {
  const site = await startFileSite({ intercept });
  return { ...site, endpoint: await connectTo({ ...site.partner, ...settings }) };
}

describe('an HTTP partner', () => {
  it("posts below the URL's path with its query, login and headers", async () => {
    const { partner, requests, files } = await startFileSite();
    const settings = {
      method: 'POST',
      user: 'me',
      password: 'a:b',
      headers: { 'Content-Type': 'text/csv', 'X-Key': 'k' },
    };
    await deliver(await connectTo({ url: `${partner.url}/in%20box/?sig=a%2Fb`, ...settings }), '/día 1?.csv', 'a,b');
    const headers = {
      authorization: `Basic ${btoa('me:a:b')}`,
      'content-type': 'text/csv',
      'content-length': '3',
      'content-disposition': "attachment; filename*=UTF-8''d%C3%ADa%201%3F.csv",
      'x-key': 'k',
    };
    expect(requests).toMatchObject([{ method: 'POST', url: '/in%20box/d%C3%ADa%201%3F.csv?sig=a%2Fb', headers }]);
    expect(files.all()).toEqual(['in box/día 1?.csv']);
  });

  it('gives every attempt at a delivery one idempotency key, and another delivery another', async () => {
    const { endpoint, requests } = await siteWith();
    for (const deliveryKey of ['1\né', '1\né', '2']) await deliver(endpoint, '/file', 'x', { deliveryKey });
    const [first, repeated, other] = requests.map(({ headers }) => headers['idempotency-key']);
    expect([first, repeated]).toEqual([expect.stringMatching(/^"\w{32}"$/), first]);
    expect(other).not.toBe(first);
  });

  it.each([undefined, 2 * MiB])(
    'leaves an upload of size %s unfinished when the source fails at its very end',
    async (size) => {
      const { endpoint, files } = await siteWith();
      const error = new Error('the source changed');
      async function* from() {
        yield* [noise(MiB), noise(MiB)];
        throw error;
      }
      await expect(endpoint.stage(stageRequest('/file', { size }), { from })).rejects.toBe(error);
      await deliver(endpoint, '/next', noise(4 * MiB));
      expect(files.all()).toEqual(['next']);
    },
  );

  it.each([
    [302, 'refused'],
    [400, 'refused'],
    [401, 'refused'],
    [404, 'refused'],
    [429, 'unavailable'],
    [500, 'unavailable'],
    [503, 'unreachable'],
  ])('takes an early %i to an upload as %s', async (status, kind) => {
    const { endpoint } = await siteWith((_, response) =>
      response.writeHead(status, { location: '/login' }).end('no room'),
    );
    const fault = { kind, message: expect.stringContaining(status === 302 ? 'to /login' : 'no room') };
    await expect(deliver(endpoint, '/file', noise(8 * MiB))).rejects.toMatchObject(fault);
  });

  it('does not take a yes for a delivery when the server hangs up before it has the file', async () => {
    const { endpoint } = await siteWith((request, response) => response.end(() => request.socket.destroy()));
    await expect(deliver(endpoint, '/file', noise(32 * MiB))).rejects.toMatchObject({ kind: 'unreachable' });
  });

  it('follows a redirect when it fetches, and keeps its credentials from the other host', async () => {
    const store = await startFileSite();
    store.files.put('stored', 'moved');
    const redirect = (_, response) => response.writeHead(307, { location: `${store.partner.url}/stored` }).end();
    const { endpoint } = await siteWith(redirect, { user: 'me', password: 'secret', headers: { 'X-Key': 'k' } });
    expect(String(await fetchBytes(endpoint, '/file'))).toBe('moved');
    expect(Object.keys(store.requests[0].headers).filter((name) => /authorization|x-key/.test(name))).toEqual([]);
  });

  it('fetches an answer of unknown length from a server without HEAD or ranges', async () => {
    const { endpoint } = await siteWith(({ method }, response) => {
      if (method === 'HEAD') return response.writeHead(405).end();
      response.write('01234');
      return response.end('56789');
    });
    expect(await endpoint.stat('/report')).toMatchObject({ type: 'file', version: { size: 10 } });
    expect(String(await fetchBytes(endpoint, '/report', { offset: 7 }))).toBe('789');
  });

  it('does not vouch for the rest of a file that has neither an ETag nor a time', async () => {
    const { endpoint } = await siteWith((_, response) => response.end('0123456789'));
    const [whole, rest] = [
      await endpoint.read('/file', { signal }),
      await endpoint.read('/file', { signal, offset: 5 }),
    ];
    expect(rest.version).not.toEqual(whole.version);
  });

  it('gives up on an answer that stops half-way', async () => {
    const stalls = (_, response) => response.writeHead(200, { 'content-length': 10 }).write('01234') || true;
    const { endpoint } = await siteWith(stalls, { timeoutMs: 300 });
    await expect(fetchBytes(endpoint, '/file')).rejects.toMatchObject({
      kind: 'unreachable',
      message: expect.stringContaining('silent'),
    });
  });

  it("verifies the server's certificate, and shows its own", async () => {
    const by = certificate('Authority');
    const [server, own] = [certificate('bank', { by, host: 'IP:127.0.0.1' }), certificate('branch', { by })];
    const [cert, key, ca] = [server.cert, server.key, by.cert].map((file) => readFileSync(file));
    const { partner, files } = await startFileSite({ tls: { cert, key, ca, requestCert: true } });
    const send = async (settings) => deliver(await connectTo({ ...partner, ...settings }), '/file', 'x');
    await expect(send({})).rejects.toMatchObject({ kind: 'refused', step: 'identity' });
    await expect(send({ ca: by.cert })).rejects.toMatchObject({ name: 'Fault' });
    expect(files.all()).toEqual([]);
    await send({ ca: by.cert, cert: own.cert, key: own.key });
    expect(files.all()).toEqual(['file']);
  });
});
