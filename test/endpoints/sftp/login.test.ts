import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { scratch } from '../../support/scratch.ts';
import { hasSshd, makeKey, startSshd } from '../../support/sshd.mjs';
import { until } from '../../support/wait.ts';
import { connectTo } from '../transfers.ts';

const OTHER = `SHA256:${'A'.repeat(43)}`;

describe.skipIf(!hasSshd())('logging in over SFTP', () => {
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd();
  });
  afterAll(() => sshd?.stop());

  const probe = async (changes) => (await connectTo({ ...sshd.partner, ...changes })).probe();
  const refusal = (step, words) => ({ kind: 'refused', step, message: expect.stringContaining(words) });
  // Not a refused login, which would stop further ones.
  const unusable = (words) => ({ kind: 'refused', message: expect.stringContaining(words) });
  const publicKey = (type) => readFileSync(join(sshd.folder, `host_${type}.pub`), 'utf8');
  const knownHosts = (text) => ({
    hostKey: undefined,
    knownHosts: join(scratch({ known_hosts: text }), 'known_hosts'),
  });

  it("takes a pin of any of the server's keys, also in a list", async () => {
    await expect(probe({ hostKey: [OTHER, sshd.hostKeys.ecdsa] })).resolves.toBeUndefined();
  });

  it('refuses an unknown or another host key, and tells the one that it saw', async () => {
    const fingerprint = sshd.hostKeys.ed25519;
    await expect(probe(knownHosts(''))).rejects.toMatchObject({ ...refusal('identity', 'is not known'), fingerprint });
    await expect(probe({ hostKey: [OTHER] })).rejects.toMatchObject({
      ...refusal('identity', 'not the one expected'),
      fingerprint,
    });
  });

  it('reads known_hosts: hashed, with CRLF, for its own port only, and with revoked keys', async () => {
    const line = `[127.0.0.1]:${sshd.port} ${publicKey('ecdsa')}`;
    const hashed = knownHosts(line);
    execFileSync('ssh-keygen', ['-H', '-f', hashed.knownHosts], { stdio: 'pipe' });
    await probe(hashed);
    await probe(knownHosts(`\ufeff${line.trim()}\r\n`));
    await expect(probe(knownHosts(`127.0.0.1 ${publicKey('ecdsa')}`))).rejects.toMatchObject({ step: 'identity' });
    await expect(probe(knownHosts(`${line}@revoked * ${publicKey('ecdsa')}`))).rejects.toMatchObject(
      refusal('identity', 'revoked'),
    );
  });

  it('uses an encrypted key with its passphrase, and one that was saved on Windows', async () => {
    const key = join(scratch(), 'key');
    makeKey(key, 'ecdsa', 'open sesame');
    appendFileSync(join(sshd.folder, 'authorized_keys'), readFileSync(`${key}.pub`));
    await expect(probe({ key })).rejects.toMatchObject(unusable('needs "passphrase"'));
    await probe({ key, passphrase: 'open sesame' });
    writeFileSync(key, `\ufeff${readFileSync(sshd.partner.key, 'utf8').replaceAll('\n', '\r\n')}`);
    await probe({ key });
  });

  it('says what is wrong with a key: not accepted, public, missing or not given', async () => {
    const key = join(scratch(), 'key');
    makeKey(key);
    await expect(probe({ key })).rejects.toMatchObject(refusal('login', 'did not accept the key'));
    await expect(probe({ key: `${key}.pub` })).rejects.toMatchObject(unusable('it is a public key'));
    await expect(probe({ key: `${key}.none` })).rejects.toMatchObject({
      kind: 'refused',
      message: expect.stringContaining('key.none'),
    });
    await expect(probe({ key: undefined })).rejects.toMatchObject(refusal('login', 'nothing to log in with'));
  });

  it('logs in through an agent', async () => {
    const agent = join(scratch(), 'agent');
    const child = spawn('ssh-agent', ['-D', '-a', agent], { stdio: 'ignore' });
    onTestFinished(() => void child.kill());
    await until(() => existsSync(agent));
    await expect(probe({ key: undefined, agent })).rejects.toMatchObject(refusal('login', "the agent's keys"));
    execFileSync('ssh-add', [sshd.partner.key], { env: { ...process.env, SSH_AUTH_SOCK: agent }, stdio: 'pipe' });
    await probe({ key: undefined, agent });
  });

  // OpenSSH checks only the passwords of real accounts, so ssh2's own server stands in.
  it.each(['password', 'keyboard-interactive'])(
    'logs in by %s, and shows no password to an unknown host',
    async (method) => {
      const seen = [];
      const server = new ssh2.Server({ hostKeys: [readFileSync(join(sshd.folder, 'host_ed25519'))] }, (client) => {
        client.on('error', () => {});
        client.on('authentication', (attempt) => {
          const judge = (password) =>
            seen.push(password) && password === 'p@ss wörd' ? attempt.accept() : attempt.reject([method]);
          if (attempt.method !== method) attempt.reject([method]);
          else if (method === 'password') judge(attempt.password);
          else attempt.prompt('Password: ', ([answer]) => judge(answer));
        });
        client.on('session', (accept) => accept().on('sftp', (start) => start()));
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void server.close());
      const at = (login) => ({ url: `sftp://${login}@127.0.0.1:${server.address().port}`, key: undefined });

      await expect(probe({ ...at('me'), password: 'secret', hostKey: [OTHER] })).rejects.toMatchObject({
        step: 'identity',
      });
      expect(seen).toEqual([]);
      await expect(probe({ ...at('me'), password: 'wrong' })).rejects.toMatchObject(refusal('login', 'the password'));
      await probe(at('me:p%40ss%20w%C3%B6rd'));
      expect(seen).toEqual(['wrong', 'p@ss wörd']);
    },
  );
});
