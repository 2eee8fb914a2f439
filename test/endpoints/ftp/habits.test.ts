import { expect, it } from 'vitest';
import { ResumeMismatch } from '../../../src/endpoints/endpoint.ts';
import { startModelFtp } from '../../support/model-servers/ftp.ts';
import { habitConformance } from '../conformance-habits.ts';
import { connectTo, fetchBytes } from '../transfers.ts';

habitConformance('FTP', startModelFtp);

it('does not give a listing that was cut for a whole one', async () => {
  const { partner, files } = await startModelFtp({ listsAtMost: 2 });
  for (const name of 'abc') files.put(name, name);
  const failure = await (await connectTo(partner)).list('/').catch((error) => error);
  expect([failure.message, failure.entries.length]).toEqual([expect.stringContaining('truncated to 2'), 2]);
});

it('does not take a full server for a refused login', async () => {
  const { partner } = await startModelFtp({ loginReply: '530 Sorry, the maximum number of clients is connected' });
  await expect((await connectTo(partner)).probe()).rejects.toMatchObject({ kind: 'unreachable' });
});

it('does not take a whole file for its rest', async () => {
  const { partner, files } = await startModelFtp({ ignoresRestart: true });
  files.put('file', 'first second');
  await expect(fetchBytes(await connectTo(partner), '/file', { offset: 6 })).rejects.toBeInstanceOf(ResumeMismatch);
});
