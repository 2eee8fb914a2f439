import { describe, expect, it } from 'vitest';
import { Fault } from '../../../src/base/fault.ts';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

const entry = (name, size = 1, type = 'file') => ({
  name,
  type,
  version: { size, mtime: '1000000000', ctime: '', identity: '' },
});

function setUp(listings, settings = {}) {
  const site = agentSite({
    watch: { path: 'bank:/out/', scanInterval: '20ms', recursive: true },
    partners: { bank: { url: 'sftp://me@127.0.0.1:1', password: 'unused' } },
    ...settings,
  });
  const listPartner = async (_, folder) => listings(folder.replace(/\/$/, ''));
  return { ...site, start: () => site.start({ listPartner }) };
}

describe("a partner's folder", () => {
  it('gives files below it and skips links, but no name that leads out of it, nor its own archive', async () => {
    const folders = {
      '/out': [
        entry('a'),
        entry('link', 0, 'other'),
        entry('../up'),
        ...['sub', 'sent', '..'].map((name) => entry(name, 0, 'folder')),
      ],
      '/out/sub': [entry('b')],
    };
    const archive = { default: { send: 'out/', onSuccess: { move: '/out/sent/' } } };
    const site = setUp((folder) => folders[folder] ?? [entry('wrong')], archive);
    const agent = await site.start();
    await site.core.got('sub/b');
    await until(() => agent.watchStatus().waitingCount === 0);
    expect(
      site.core.accepted.map(({ source, decision }) => `${source.partner}:${source.path} ${decision.kind}`).sort(),
    ).toEqual(['bank:/out/a act', 'bank:/out/link skip', 'bank:/out/sub/b act']);
    expect(agent.watchStatus()).toMatchObject({ state: 'scanning', writerCheck: { works: false } });
  });

  it('waits until a file has stopped growing', async () => {
    let size = 0;
    const site = setUp(() => [entry('a', Math.min(++size, 10))]);
    await site.start();
    expect((await site.core.got('a')).version.size).toBe(10);
  });

  it('raises one event when the partner goes and one when it is back, and submits nothing again', async () => {
    let failures = 0;
    const site = setUp(() => {
      if (failures-- > 0) throw new Fault('unreachable', 'No route');
      return [entry('a')];
    });
    const agent = await site.start();
    await site.core.got('a');
    site.core.answer = () => void site.warnings.push('submitted again');
    failures = 5;
    await site.core.raised('WatchRecovered');
    await agent.scanned();
    expect(site.core.titles()).toEqual(['WatchUnavailable', 'WatchRecovered']);
    expect([site.warnings, agent.watchStatus().waiting]).toEqual([[], []]);
  });
});
