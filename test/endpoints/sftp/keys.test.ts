import { execFileSync } from 'node:child_process';
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { appendFileSync, copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readPrivateKey } from '../../../src/endpoints/sftp/keys/private-key.ts';
import { scratch } from '../../support/scratch.ts';
import { installed } from '../../support/servers.mjs';
import { hasSshd, startSshd } from '../../support/sshd.mjs';
import { connectTo } from '../transfers.ts';

const PHRASE = 'sésame, ouvre-toi';
const run = (program, ...words) => execFileSync(program, words, { stdio: 'pipe' });
const keygen =
  (...options) =>
  (key, phrase) =>
    run('ssh-keygen', '-p', '-a', '1', '-N', phrase, ...options, '-f', key);
const putty = (parameters) => (key, phrase) => {
  writeFileSync(`${key}.phrase`, phrase);
  run(
    'puttygen',
    key,
    '-o',
    key,
    '-P',
    '-C',
    'clé de test',
    '--new-passphrase',
    `${key}.phrase`,
    '--ppk-param',
    parameters,
  );
};
const forms = {
  OpenSSH: keygen(),
  PEM: keygen('-m', 'PEM'),
  PKCS8: keygen('-m', 'PKCS8'),
  'PuTTY 2': putty('version=2'),
  'PuTTY 3': putty('version=3,memory=64,passes=2'),
};
const types = {
  rsa: ['rsa', '2048'],
  p256: ['ecdsa', '256'],
  p384: ['ecdsa', '384'],
  p521: ['ecdsa', '521'],
  ed25519: ['ed25519', '256'],
  dsa: ['dsa', '1024'],
};
const ciphers = [
  '3des-cbc',
  'aes128-cbc',
  'aes256-cbc',
  'aes128-ctr',
  'aes256-gcm@openssh.com',
  'chacha20-poly1305@openssh.com',
];

describe.skipIf(!hasSshd() || !installed('/usr/bin/puttygen', 'putty-tools'))('private keys', () => {
  // OpenSSH 10 has dropped DSA.
  const hasDsa = () => String(run('ssh', '-Q', 'key')).includes('ssh-dss');
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd({ config: hasDsa() ? ['PubkeyAcceptedAlgorithms +ssh-dss'] : [] });
    for (const [name, [type, bits]] of Object.entries(types)) {
      if (name === 'dsa' && !hasDsa()) continue;
      run('ssh-keygen', '-t', type, '-b', bits, '-N', '', '-f', join(sshd.folder, name));
      appendFileSync(join(sshd.folder, 'authorized_keys'), readFileSync(join(sshd.folder, `${name}.pub`)));
    }
  });
  afterAll(() => sshd?.stop());

  function saved(type, convert, phrase) {
    const key = join(scratch(), 'key');
    copyFileSync(join(sshd.folder, type), key);
    convert(key, phrase);
    return key;
  }
  const logIn = async (key, passphrase) => (await connectTo({ ...sshd.partner, key, passphrase })).probe();
  const read = (key, passphrase) => readPrivateKey(readFileSync(key), passphrase);
  const publicHalf = async (...key) => (await read(...key)).getPublicSSH().toString('base64');

  it.for(Object.keys(types))(
    'logs in with %s in every form, and reads each unencrypted too',
    async (type, { skip }) => {
      if (type === 'dsa' && !hasDsa()) skip();
      const expected = readFileSync(join(sshd.folder, `${type}.pub`), 'utf8').split(' ')[1];
      for (const convert of Object.values(forms)) {
        await logIn(saved(type, convert, PHRASE), PHRASE);
        expect(await publicHalf(saved(type, convert, ''))).toBe(expected);
      }
    },
  );

  it.each(ciphers)("reads OpenSSH's form under %s", async (cipher) => {
    await expect(logIn(saved('ed25519', keygen('-Z', cipher), PHRASE), PHRASE)).resolves.toBeUndefined();
  });

  it.each(['argon2d', 'argon2i'])("reads PuTTY's form under %s", async (kdf) => {
    const key = saved('ed25519', putty(`kdf=${kdf},memory=64,passes=2,parallelism=2`), PHRASE);
    await expect(logIn(key, PHRASE)).resolves.toBeUndefined();
  });

  it('reads Ed25519 as OpenSSL writes it', async () => {
    const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    const key = await readPrivateKey(Buffer.from(pem));
    expect(createPrivateKey(key.getPrivatePEM()).equals(createPrivateKey(pem))).toBe(true);
  });

  it.each(Object.keys(forms))(
    'tells a missing and a wrong passphrase, and reads what Windows saved, in the form %s',
    async (form) => {
      const key = saved('p256', forms[form], PHRASE);
      expect((await read(key)).message).toContain('needs "passphrase"');
      expect((await read(key, 'wrong')).message).toContain('"passphrase" is wrong');
      const expected = await publicHalf(key, PHRASE);
      const text = `\ufeff${readFileSync(key, 'utf8').replaceAll('\n', '\r\n')}`;
      for (const encoding of ['utf8', 'utf16le']) {
        writeFileSync(key, text, encoding);
        expect(await publicHalf(key, PHRASE)).toBe(expected);
      }
    },
  );
});
