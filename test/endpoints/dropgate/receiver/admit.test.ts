import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadIdentity } from '../../../../src/endpoints/dropgate/identity.ts';
import { startListener } from '../../../../src/endpoints/dropgate/receiver/listener.ts';
import { STRANGERS_PER_HOUR } from '../../../../src/endpoints/dropgate/receiver/records.ts';
import { until } from '../../../support/wait.ts';
import { deliver, endpointContext } from '../../transfers.ts';
import { certificate, fingerprintByOpenssl } from './certificates.ts';
import { faultOf, refusal, startDepot } from './nodes.ts';

const OTHER_PIN = `SHA256:${'A'.repeat(43)}`;
const pair = ({ cert, key }) => ({ cert, key });

describe('with pinned fingerprints', () => {
  it('refuses a stranger, tells it its fingerprint, and records that', async () => {
    const depot = await startDepot();
    const stranger = endpointContext();
    const { fingerprint } = await loadIdentity(stranger);
    const endpoint = await depot.open({}, stranger);
    await expect(deliver(endpoint, 'file', 'x')).rejects.toMatchObject({ ...refusal(fingerprint), step: 'login' });
    expect(depot.files.all()).toEqual([]);
    expect(await depot.history()).toMatchObject([
      { state: 'failed', partner: '127.0.0.1', error: expect.stringContaining(fingerprint) },
    ]);
    expect(await depot.events()).toMatchObject([{ title: 'PartnerRefused', fault: 1 }]);
  });

  it.each([[[OTHER_PIN]], [undefined]])('sends nothing when the pin is %j, and both sides know why', async (pins) => {
    const depot = await startDepot();
    const endpoint = await depot.open({ fingerprint: pins });
    const doubt = { ...refusal('is not pinned'), step: 'identity', fingerprint: depot.fingerprint };
    await expect(deliver(endpoint, 'file', 'x')).rejects.toMatchObject(doubt);
    expect((await until(async () => (await depot.history())[0])).error).toContain('branch does not trust');
    expect(depot.files.all()).toEqual([]);
  });

  it('takes any key of a list, so that one can be replaced without a pause', async () => {
    const depot = await startDepot();
    await depot.configure({ fingerprint: [OTHER_PIN, (await loadIdentity(depot.branch)).fingerprint] });
    await deliver(await depot.open({ fingerprint: [OTHER_PIN, depot.fingerprint] }), 'file', 'x');
    expect(depot.files.all()).toEqual(['file']);
  });

  it('shuts out a connected sender as soon as its entry is gone', async () => {
    const depot = await startDepot();
    await deliver(depot.endpoint, 'before', 'x');
    await depot.configure({ fingerprint: OTHER_PIN });
    await expect(deliver(depot.endpoint, 'after', 'x')).rejects.toMatchObject(refusal('taken out of receive.from'));
    expect(depot.files.all()).toEqual(['before']);
  });

  it('records a repeated refusal once, and only so many strangers in an hour', async () => {
    const depot = await startDepot();
    for (let count = 0; count < STRANGERS_PER_HOUR + 2; count++) {
      const endpoint = await depot.open({}, endpointContext());
      for (const _attempt of count === 0 ? [1, 2] : [1]) {
        await expect(endpoint.probe()).rejects.toMatchObject({ kind: 'refused' });
      }
    }
    const errors = (await depot.history()).map(({ error }) => error);
    expect([errors.length, new Set(errors).size]).toEqual([STRANGERS_PER_HOUR, STRANGERS_PER_HOUR]);
    expect(errors.at(-1)).toContain('Further refusals');
  });
});

describe('with a CA', () => {
  async function underOneCa(entry = {}, depotOptions = {}) {
    const ca = certificate('Company CA');
    const identity = pair(certificate('depot', { by: ca, host: 'IP:127.0.0.1', ...depotOptions }));
    const depot = await startDepot({ fingerprint: undefined, ca: ca.cert, ...entry }, { identity });
    const as = (own, changes) => depot.open({ fingerprint: undefined, ca: ca.cert, ...pair(own), ...changes });
    const probeAs = async (own, changes) => (await as(own, changes)).probe();
    return { ca, identity, depot, as, probeAs };
  }

  it('proves both sides, also through an intermediate and with a key under a passphrase', async () => {
    const { ca, depot, as } = await underOneCa();
    await deliver(await as(certificate('branch', { by: ca })), 'direct', 'x');
    const by = certificate('Branches CA', { by: ca, authority: true });
    await deliver(await as(certificate('branch', { by, passphrase: 'sesame' }), { passphrase: 'sesame' }), 'far', 'x');
    expect(depot.files.all()).toEqual(['direct', 'far']);
  });

  it('refuses a sender with another name, another CA, an expired certificate or an issuer that is no CA', async () => {
    const { ca, probeAs } = await underOneCa();
    for (const own of [
      certificate('shop', { by: ca }),
      certificate('branch', { by: certificate('Company CA') }),
      certificate('branch', { by: ca, days: -1 }),
      certificate('branch', { by: certificate('shop', { by: ca }) }),
    ]) {
      await expect(probeAs(own)).rejects.toMatchObject({ kind: 'refused', step: 'login' });
    }
  });

  it('tells a sender that its certificate has expired', async () => {
    const { ca, probeAs } = await underOneCa();
    await expect(probeAs(certificate('branch', { by: ca, days: -1 }))).rejects.toMatchObject(refusal('expired'));
  });

  it("does not let one sender's CA vouch for another sender", async () => {
    const { ca, depot, probeAs } = await underOneCa();
    const theirs = certificate('Shop CA');
    await depot.configure({ fingerprint: undefined, ca: ca.cert }, { shop: { ca: theirs.cert, root: 'shop' } });
    await probeAs(certificate('shop', { by: theirs }));
    await expect(probeAs(certificate('branch', { by: theirs }))).rejects.toMatchObject({ step: 'login' });
  });

  it('asks for both where a pin and a CA are set', async () => {
    const { ca, depot, probeAs } = await underOneCa();
    const own = certificate('b7', { by: ca });
    await depot.configure({ fingerprint: fingerprintByOpenssl(own.cert), ca: ca.cert, commonName: 'b7' });
    await probeAs(own, { fingerprint: [depot.fingerprint] });
    await expect(probeAs(certificate('b7', { by: ca }))).rejects.toMatchObject({ step: 'login' });
    await expect(probeAs(own, { fingerprint: [OTHER_PIN] })).rejects.toMatchObject({ step: 'identity' });
  });

  it('does not trust a receiver with another name or another CA', async () => {
    const { ca, probeAs } = await underOneCa({}, { host: 'DNS:depot.test' });
    const own = certificate('branch', { by: ca });
    await expect(probeAs(own)).rejects.toMatchObject(refusal('partners.depot.serverName'));
    await probeAs(own, { serverName: 'depot.test' });
    const otherCa = { serverName: 'depot.test', ca: certificate('Other CA').cert };
    await expect(probeAs(own, otherCa)).rejects.toMatchObject(refusal('not valid under the CA'));
  });

  it('shows a renewed certificate without a restart', async () => {
    const { ca, identity, probeAs } = await underOneCa({}, { days: -1 });
    const own = certificate('branch', { by: ca });
    await expect(probeAs(own)).rejects.toMatchObject(refusal('CERT_HAS_EXPIRED'));
    const renewed = certificate('depot', { by: ca, host: 'IP:127.0.0.1' });
    for (const part of ['cert', 'key']) copyFileSync(renewed[part], identity[part]);
    await probeAs(own);
  });
});

describe('the port', () => {
  it('speaks nothing older than TLS 1.3', async () => {
    const { port } = await startDepot();
    const socket = connectTls({ host: '127.0.0.1', port, maxVersion: 'TLSv1.2', rejectUnauthorized: false });
    await expect(once(socket, 'secureConnect')).rejects.toMatchObject({ code: 'ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION' });
  });

  it('goes on serving after a browser or a health check has called', async () => {
    const depot = await startDepot();
    const where = { host: '127.0.0.1', port: depot.port, rejectUnauthorized: false };
    for (const socket of [connect(where), connectTls(where)].map((each) => each.on('error', () => {}).resume())) {
      socket.write('GET / HTTP/1.1\r\nHost: depot\r\n\r\n');
      await until(() => socket.destroyed);
    }
    await deliver(depot.endpoint, 'file', 'x');
    expect(await depot.history()).toMatchObject([{ state: 'succeeded' }]);
  });

  it('says which setting to change when it is taken', async () => {
    const { options } = await startDepot();
    await expect(startListener(options)).rejects.toMatchObject(faultOf('exists', 'Change receive.listen'));
  });

  it("asks whether it is the right one when a URL names the console's", async () => {
    const depot = await startDepot();
    const web = createServer((socket) =>
      socket
        .on('error', () => {})
        .resume()
        .end('HTTP/1.1 400 Bad Request\r\n\r\n'),
    );
    await once(web.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => web.close());
    const endpoint = await depot.open({ url: `dropgate://127.0.0.1:${web.address().port}` });
    await expect(endpoint.probe()).rejects.toMatchObject(faultOf('unreachable', 'its receive.listen?'));
  });
});
