import { statSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Fault } from '../../../../src/base/fault.ts';
import { ABILITIES } from '../../../../src/endpoints/dropgate/messages.ts';
import { contentOf, deliver, fetchBytes, MiB, noise, sha256, stage, stageRequest } from '../../transfers.ts';
import { startDepot } from './nodes.ts';

const clean = ({ files }) => files.take(files.all().find((name) => name.startsWith('.')));

/** The next publishing call gives the file its name, and then the receiver fails. */
function failAfterRename({ options: { local } }) {
  const publish = local.publish.bind(local);
  vi.spyOn(local, 'publish').mockImplementationOnce(async (...call) => {
    await publish(...call);
    throw new Fault('unreachable', 'it stopped');
  });
}

describe("a receiver's word on a staged file", () => {
  it('is "published" after a restart, although the file has been taken away', async () => {
    const depot = await startDepot();
    const staged = await deliver(depot.endpoint, 'file', 'x');
    depot.files.take('file');
    await depot.restart();
    expect(await (await depot.open()).find(staged)).toBe('published');
  });

  it('is "void" for one that a cleaner took after a refused rename', async () => {
    const depot = await startDepot();
    const staged = await stage(depot.endpoint, 'file', 'x');
    vi.spyOn(depot.options.local, 'publish').mockRejectedValueOnce(new Fault('unavailable', 'permission denied'));
    await expect(depot.endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'none' });
    clean(depot);
    expect(await depot.endpoint.find(staged)).toBe('void');
  });

  it('leaves a doubt for one that went while it was down, since its store may be an older one', async () => {
    const depot = await startDepot();
    const staged = await stage(depot.endpoint, 'file', 'x');
    clean(depot);
    await depot.restart();
    expect(await (await depot.open()).find(staged)).toBe('elsewhere');
    expect(await depot.history()).toEqual([]);
  });

  it('is never "void" once it has begun to publish it, and the file is recorded once', async () => {
    const depot = await startDepot();
    const staged = await stage(depot.endpoint, 'file', 'x');
    failAfterRename(depot);
    await expect(depot.endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'unknown' });
    depot.files.take('file');
    for (const _ of [1, 2]) expect(await depot.endpoint.find(staged)).toMatch(/^(gone|published)$/);
    expect(await depot.history()).toMatchObject([{ state: 'succeeded', sha256: sha256('x') }]);
  });
});

describe('a receiver whose disk has failed', () => {
  it('keeps nothing of what came after the last checkpoint', async () => {
    const depot = await startDepot();
    const { local } = depot.options;
    const data = noise(4 * MiB);
    const write = local.stage.bind(local);
    vi.spyOn(local, 'stage').mockImplementationOnce(async (...call) => {
      await write(...call);
      const hidden = depot.path('root', depot.files.all()[0]);
      writeFileSync(hidden, Buffer.concat([data.subarray(0, MiB)], statSync(hidden).size));
      throw new Fault('unavailable', 'input/output error');
    });
    const request = stageRequest('file', { size: data.length, checkpointEvery: MiB });
    await expect(depot.endpoint.stage(request, contentOf(data))).rejects.toThrow('input/output error');
    const content = contentOf(data);
    await depot.endpoint.publish(await depot.endpoint.stage({ ...request, resume: { offset: MiB } }, content), false);
    expect([content.startedAt, sha256(depot.files.get('file'))]).toEqual([MiB, sha256(data)]);
  });
});

describe('nodes that share no ability, as with release 0.1', () => {
  async function start() {
    const abilities = ABILITIES.splice(0);
    onTestFinished(() => void ABILITIES.push(...abilities));
    return startDepot();
  }

  it('exchange files', async () => {
    const { endpoint } = await start();
    await deliver(endpoint, 'file', noise(MiB));
    expect(sha256(await fetchBytes(endpoint, 'file'))).toBe(sha256(noise(MiB)));
  });

  it('do not send a file again whose answer was lost', async () => {
    const depot = await start();
    const staged = await stage(depot.endpoint, 'file', 'x');
    failAfterRename(depot);
    await expect(depot.endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'unknown' });
    depot.files.take('file');
    await depot.endpoint
      .publish(staged, true)
      .catch(async () => expect(await depot.endpoint.find(staged)).toBe('gone'));
    expect([depot.files.all(), await depot.history()]).toMatchObject([
      [],
      expect.arrayContaining([expect.objectContaining({ state: 'succeeded' })]),
    ]);
  });
});
