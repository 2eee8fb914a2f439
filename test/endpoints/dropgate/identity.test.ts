import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { identityFile, loadIdentity } from '../../../src/endpoints/dropgate/identity.ts';
import { site } from '../../support/program.ts';
import { scratch } from '../../support/scratch.ts';
import { certificate, fingerprintByOpenssl } from './receiver/certificates.ts';
import { faultOf } from './receiver/nodes.ts';

describe('dropgate fingerprint', () => {
  it('makes one private key at first need, also when several ask at once, and OpenSSL agrees on it', async () => {
    const node = await site({ node: 'Zürich' });
    const runs = await Promise.all([1, 2, 3].map(() => node.run(['fingerprint'])));
    const file = identityFile(node.path('state'));
    const fingerprint = fingerprintByOpenssl(file);
    expect(runs).toMatchObject(runs.map(() => ({ code: 0, stdout: `${fingerprint}\n`, stderr: '' })));
    expect(await node.json(['fingerprint'])).toEqual({ node: 'Zürich', fingerprint });
    expect([node.list('state'), statSync(file).mode & 0o777]).toEqual([['identity.pem'], 0o600]);
  });

  it('is that of "identity" where that is set', async () => {
    const { cert, key } = certificate('depot');
    const node = await site({ identity: { cert, key } });
    expect((await node.run(['fingerprint'])).stdout).toBe(`${fingerprintByOpenssl(cert)}\n`);
    expect(node.has('state')).toBe(false);
  });
});

describe("a node's key", () => {
  it('is read from files saved with a byte-order mark and CRLF', async () => {
    const identity = certificate('depot');
    const fingerprint = fingerprintByOpenssl(identity.cert);
    for (const file of [identity.cert, identity.key]) {
      writeFileSync(file, `\ufeff${readFileSync(file, 'utf8').replaceAll('\n', '\r\n')}`);
    }
    expect(await loadIdentity({ node: 'depot', state: scratch(), identity })).toMatchObject({ fingerprint });
  });

  it('must belong to the certificate', async () => {
    const identity = { cert: certificate('one').cert, key: certificate('other').key };
    const loading = loadIdentity({ node: 'depot', state: scratch(), identity });
    await expect(loading).rejects.toMatchObject(
      faultOf('invalid', `does not belong to the certificate ${identity.cert}`),
    );
  });

  it('is never replaced by a new one when it is damaged', async () => {
    const state = scratch({ 'identity.pem': 'damaged' });
    await expect(loadIdentity({ node: 'depot', state })).rejects.toMatchObject(faultOf('invalid', identityFile(state)));
    expect([readdirSync(state), readFileSync(identityFile(state), 'utf8')]).toEqual([['identity.pem'], 'damaged']);
  });
});
