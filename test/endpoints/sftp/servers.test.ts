import { describe, expect, it, onTestFinished } from 'vitest';
import { addressOf } from '../../../src/endpoints/remote/address.ts';
import { isTapped, speedUpReads } from '../../../src/endpoints/sftp/direct-read.ts';
import { directness } from '../../../src/endpoints/sftp/direct-write.ts';
import { Session } from '../../../src/endpoints/sftp/session.ts';
import { scratch } from '../../support/scratch.ts';
import { hasSshd, startSshd } from '../../support/sshd.mjs';
import { connectTo, deliver, fetchBytes, MiB, noise, onDisk, partnerSettings, sha256 } from '../transfers.ts';

async function serverWith(options, settings) {
  const sshd = await startSshd(options);
  onTestFinished(() => sshd.stop());
  const files = onDisk(scratch());
  const endpoint = await connectTo({ ...sshd.partner, url: sshd.partner.url + files.folder, ...settings });
  return { sshd, files, endpoint };
}

describe.skipIf(!hasSshd())('SFTP servers of other kinds', () => {
  it.each(['Ciphers aes256-ctr', 'Ciphers aes256-gcm@openssh.com', 'RekeyLimit 700K'])(
    'carries files side by side on one connection with %s',
    async (line) => {
      const { endpoint, files } = await serverWith({ config: [line] }, { connections: 1 });
      const contents = [1, 2, 3].map((start) => noise(3 * MiB).subarray(start));
      await Promise.all(contents.map((data, index) => deliver(endpoint, `/${index}`, data)));
      expect(contents.map((_, index) => sha256(files.get(String(index))))).toEqual(contents.map(sha256));
      const fetched = await Promise.all(contents.map((_, index) => fetchBytes(endpoint, `/${index}`)));
      expect(fetched.map(sha256)).toEqual(contents.map(sha256));
    },
  );

  it('writes and reads directly with the installed ssh2, whose insides that depends on', async () => {
    const partner = partnerSettings((await serverWith()).sshd.partner);
    const session = await Session.open(partner, addressOf(partner));
    onTestFinished(() => session.close());
    const request = { handle: Buffer.alloc(4), position: 0, data: Buffer.alloc(session.writeSize) };
    const answer = session.call('look', (sftp, reply) =>
      sftp.realpath('.', () => reply(null, directness(sftp, request))),
    );
    expect(await answer).toBe('now');
    speedUpReads(session.channel);
    expect([isTapped(session.channel), session.channel.incoming.window > 16 * MiB]).toEqual([true, true]);
  });

  it('replaces and appends where the server has no atomic rename, sync or copy', async () => {
    const { endpoint, files } = await serverWith({ sftp: '-P posix-rename,fsync,copy-data' });
    files.put('file', 'old');
    await deliver(endpoint, '/file', 'new');
    await deliver(endpoint, '/file', ' and more', { ifExists: 'append' });
    expect([String(files.get('file')), files.all()]).toEqual(['new and more', ['file']]);
  });

  it('names the file and the cause when the server is read-only', async () => {
    const { endpoint, files } = await serverWith({ sftp: '-R' });
    files.put('file', 'old');
    const fault = { kind: 'unavailable', message: expect.stringContaining(`${files.folder}/file at partner bank`) };
    await expect(deliver(endpoint, '/file', 'new')).rejects.toMatchObject(fault);
    expect(String(await fetchBytes(endpoint, 'file'))).toBe('old');
  });

  it("keeps every path below the URL's folder", async () => {
    const { endpoint } = await serverWith();
    await expect(deliver(endpoint, '/../out', 'x')).rejects.toMatchObject({ kind: 'invalid' });
  });
});
