import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../../src/client/connection.ts';
import { startFileSite } from '../../support/file-site.ts';
import { hasProxies, proxies } from '../../support/forward-proxies.mjs';
import { startProxy } from '../../support/proxy.ts';
import { startS3 } from '../../support/s3.ts';
import { certificate } from '../dropgate/receiver/certificates.ts';
import { startDepot } from '../dropgate/receiver/nodes.ts';
import { connectTo, deliver, fetchBytes, MiB, noise, sha256 } from '../transfers.ts';

const opener =
  ({ partner }, more) =>
  (settings) =>
    connectTo({ ...partner, ...more, ...settings });

async function secureSite(intercept) {
  const by = certificate('Authority');
  const { cert, key } = certificate('bank', { by, host: 'IP:127.0.0.1' });
  return {
    ca: by.cert,
    ...(await startFileSite({ intercept, tls: { cert: readFileSync(cert), key: readFileSync(key) } })),
  };
}

const protocols = {
  dropgate: async () => (await startDepot()).open,
  s3: async () => opener(await startS3()),
  http: async () => opener(await startFileSite()),
  async https() {
    const site = await secureSite();
    return opener(site, { ca: site.ca });
  },
};

describe.runIf(hasProxies()).each(Object.entries(proxies))('through %s', (_name, start) => {
  /** With a counter in front of it. */
  async function counted() {
    const { url, port, stop } = await start({ user: 'clerk', password: 'open-sesame' });
    onTestFinished(stop);
    const counter = await startProxy(port);
    return { counter, proxy: url.replace(`:${port}`, `:${counter.port}`) };
  }

  it.each(Object.keys(protocols))('%s carries a file both ways, and never goes round the proxy', async (scheme) => {
    const [open, { proxy, counter }] = [await protocols[scheme](), await counted()];
    const endpoint = await open({ proxy });
    await deliver(endpoint, '/file', noise(MiB));
    expect(sha256(await fetchBytes(endpoint, '/file'))).toBe(sha256(noise(MiB)));
    expect(counter.bytes).toBeGreaterThan(2 * MiB);
    const wrong = await open({ proxy: proxy.replace('open-sesame', 'guess') });
    await expect(wrong.probe()).rejects.toMatchObject({ step: 'login', message: expect.stringContaining('proxy') });
    counter.cut();
    await expect(endpoint.probe()).rejects.toMatchObject({ kind: 'unreachable' });
  });

  it("a partner's certificate is still checked", async () => {
    const { partner } = await secureSite();
    const endpoint = await connectTo({ ...partner, proxy: (await counted()).proxy });
    await expect(endpoint.probe()).rejects.toMatchObject({ step: 'identity' });
  });

  it('an agent reaches its core', async () => {
    const { partner, ca } = await secureSite((_, response) => response.end('{"value":"here"}'));
    const { proxy, counter } = await counted();
    const core = { url: partner.url, ca, token: 't', proxy };
    expect(await connect(core)('readMark', { key: 'k' })).toEqual({ value: 'here' });
    expect(counter.attempts).toBe(1);
    await expect(connect({ ...core, ca: undefined })('readMark', { key: 'k' })).rejects.toThrow('did not prove');
    const wrong = connect({ ...core, proxy: proxy.replace('open-sesame', 'guess') });
    await expect(wrong('readMark', { key: 'k' })).rejects.toThrow('the proxy refused its login');
  });
});
