import { expect, it } from 'vitest';
import { startModelSftp } from '../../support/model-servers/sftp.ts';
import { habitConformance } from '../conformance-habits.ts';
import { connectTo, deliver, MiB, noise, sha256 } from '../transfers.ts';

habitConformance('SFTP', startModelSftp);

const refusedLogin = { kind: 'refused', step: 'login' };

it('does not answer a second question for the password', async () => {
  const logIn = (attempt, box) => {
    if (attempt.method !== 'keyboard-interactive') return attempt.reject(['keyboard-interactive']);
    const ask = () => attempt.prompt('Password: ', ([answer]) => box.passwords.push(answer) && ask());
    ask();
  };
  const { partner, passwords } = await startModelSftp({ logIn });
  await expect((await connectTo(partner)).probe()).rejects.toMatchObject(refusedLogin);
  expect(passwords).toHaveLength(1);
});

it('takes a demand for a new password as a refused login', async () => {
  const logIn = (attempt) =>
    attempt.method === 'password' ? attempt.requestChange('Expired', () => {}) : attempt.reject();
  const endpoint = await connectTo((await startModelSftp({ logIn })).partner);
  await expect(endpoint.probe()).rejects.toMatchObject({
    ...refusedLogin,
    message: expect.stringContaining('expired'),
  });
});

it('takes the second hang-up in a row at the password as a refused login', async () => {
  const logIn = (attempt, _box, client) => (attempt.method === 'password' ? client._sock.destroy() : attempt.reject());
  const endpoint = await connectTo((await startModelSftp({ logIn })).partner);
  await expect(endpoint.probe()).rejects.toMatchObject({ kind: 'unreachable' });
  await expect(endpoint.probe()).rejects.toMatchObject(refusedLogin);
});

it('splits a file for an unknown server only when told to, and closes no part before the whole is there', async () => {
  const { partner, closed, files } = await startModelSftp();
  const data = noise(17 * MiB);
  await deliver(await connectTo(partner), '/one', data);
  expect(closed).toHaveLength(1);
  await deliver(await connectTo({ ...partner, streams: 3 }), '/three', data);
  expect(closed.map(({ size }) => size)).toEqual(Array(4).fill(data.length));
  expect(sha256(files.get('three'))).toBe(sha256(data));
});

it('publishes nothing that a server has spoilt in several streams, and names the setting', async () => {
  const { partner, files } = await startModelSftp({ emptiesAtOpen: 'unseen' });
  const failure = await deliver(await connectTo({ ...partner, streams: 3 }), '/file', noise(17 * MiB)).catch(
    (error) => error,
  );
  expect([failure.message, files.all()]).toEqual([expect.stringContaining('streams: 1'), []]);
});
