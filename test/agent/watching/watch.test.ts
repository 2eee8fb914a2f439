import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Fault } from '../../../src/base/fault.ts';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

const often = { scanInterval: '20ms' };

describe('a watch', () => {
  it('submits a backlog oldest first, and leaves out ignored names and subfolders', async () => {
    const names = ['c', 'a', 'b', '.hidden', 'x.TMP', 'sub/d', 'empty'];
    const site = agentSite({}, Object.fromEntries(names.map((name) => [`in/${name}`, name === 'empty' ? '' : name])));
    for (const [index, name] of names.entries()) fs.utimesSync(site.path('in', name), index + 1, index + 1);
    expect(await (await site.start({ once: true })).drained()).toEqual({ left: [] });
    expect(site.core.paths()).toEqual(['c', 'a', 'b', 'empty']);
  });

  it('ignores by path, whole folders, and its own temporary files whatever the list says', async () => {
    const files = ['work/a', 'sub/work/a', 'sub/skip.csv', 'skip.csv', '.dropgate-1.tmp', '.kept'];
    const watch = { recursive: true, ignore: ['work/', 'sub/*.csv'] };
    const site = agentSite({ watch }, Object.fromEntries(files.map((name) => [`in/${name}`, 'x'])));
    await (await site.start({ once: true })).drained();
    expect(site.core.paths().sort()).toEqual(['.kept', 'skip.csv']);
  });

  it('names what a single run has to leave, and why', async () => {
    const site = agentSite({}, { 'in/done': 'x' });
    const fd = fs.openSync(site.path('in/open'), 'w');
    fs.writeSync(fd, 'half');
    const agent = await site.start({ once: true });
    await site.core.got('done');
    await agent.waits('open', 'writer');
    expect(await agent.drained(50)).toEqual({
      left: ['open in the watch inbox still waits for: its writer to close it.'],
    });
    fs.closeSync(fd);
  });

  it('raises FileStuck once, and still submits the file when it is ready', async () => {
    const site = agentSite({ watch: { stuckAfter: '1s', ...often } });
    const agents = [await site.start(), await site.start()];
    const fd = fs.openSync(site.path('in/a'), 'w');
    fs.writeSync(fd, 'half');
    const event = await site.core.raised('FileStuck');
    expect(event).toMatchObject({ fault: true, fields: { path: 'a', file: site.path('in/a'), waitsFor: 'writer' } });
    for (const agent of agents) await agent.scanned();
    fs.closeSync(fd);
    await site.core.got('a');
    expect(site.core.titles()).toEqual(['FileStuck']);
  });

  it('offers unmatched files to new rules, and nothing else', async () => {
    const rules = [{ name: 'csv', when: { name: '*.csv' }, send: 'out/' }];
    const site = agentSite({ watch: often, rules, default: undefined }, { 'in/a.csv': 'x', 'in/b.pdf': 'x' });
    const agent = await site.start();
    await until(() => site.core.accepted.length === 2);
    const submitted = [];
    site.core.answer = ({ path, decision }) => void submitted.push(`${path} ${decision.kind}`);
    await agent.scanned();
    await agent.reload({ default: { send: 'out/' } });
    await until(() => site.core.accepted.length === 3);
    expect(submitted).toEqual(['b.pdf act']);
  });

  it('takes up a changed watch at a reload, and loses no waiting file', async () => {
    const site = agentSite({ watch: { settle: '1h' } }, { 'in/a': 'x', 'in/sub/b': 'x' });
    const agent = await site.start();
    await agent.waits('a', 'settle');
    await agent.reload({ watch: { settle: '0s', recursive: true } });
    await Promise.all([site.core.got('a'), site.core.got('sub/b')]);
  });

  it('with `existing: ignore`, ignores only what was there at the very first start', async () => {
    const site = agentSite({ watch: { existing: 'ignore', ...often } }, { 'in/old': 'x' });
    const first = await site.start();
    site.write({ 'in/new': 'x' });
    await site.core.got('new');
    await first.stop();
    site.write({ 'in/while-down': 'x' });
    await (await site.start()).scanned();
    await site.core.got('while-down');
    const decisions = site.core.accepted.map(({ path, decision }) => `${path} ${decision.kind}`);
    expect(decisions).toEqual(['old ignore', 'new act', 'while-down act']);
  });

  it('with `existing: ignore`, takes a file that comes while the gatekeeper is away at the first start', async () => {
    const site = agentSite({ watch: { existing: 'ignore' } }, { 'in/old': 'x' });
    site.core.away = true;
    await site.start();
    site.write({ 'in/new': 'x' });
    site.core.away = false;
    expect((await site.core.got('new')).decision.kind).toBe('act');
    expect((await site.core.got('old')).decision.kind).toBe('ignore');
  });
});

describe('a watch and its gatekeeper', () => {
  it.each([true, 'answers'])('loses nothing while calls fail (away: %s), and warns once', async (away) => {
    const site = agentSite();
    const agent = await site.start();
    site.core.away = away;
    site.write({ 'in/a': 'x', 'in/b': 'x' });
    await agent.waits('a', 'gatekeeper');
    await until(() => site.core.failedCalls >= 4);
    expect(agent.watchStatus().problem).toBe('The core is away');
    site.core.away = false;
    await until(() => site.core.accepted.length === 2 && agent.watchStatus().waitingCount === 0);
    expect(site.warnings).toEqual([expect.stringContaining('takes no files from inbox')]);
  });

  it('looks at a file again after "later", and submits what is there then', async () => {
    const site = agentSite({ watch: { events: false } }, { 'in/a': 'old' });
    site.core.answer = ({ version }) => (version.size === 3 ? { outcome: 'later' } : undefined);
    await (await site.start()).waits('a', 'gatekeeper');
    site.write({ 'in/a': 'newer' });
    expect((await site.core.got('a')).version.size).toBe(5);
  });

  it('submits an unchanged file again once its claim has been withdrawn', async () => {
    const site = agentSite({ watch: often }, { 'in/a': 'x' });
    await site.start();
    await site.core.got('a');
    site.core.withdrawAll();
    await until(() => site.core.accepted.length === 2);
  });

  it('does not submit a refused file again and again', async () => {
    const site = agentSite({ watch: often }, { 'in/a': 'x' });
    site.core.answer = () => ({ outcome: 'refused', reason: 'not yours' });
    const agent = await site.start();
    await until(() => site.warnings.length > 0);
    await agent.scanned();
    expect(site.warnings).toEqual(['The core refused a from inbox: not yours']);
  });

  it('gets the other files past one that makes the gatekeeper throw', async () => {
    const site = agentSite({}, { 'in/a': 'x', 'in/bad': 'x', 'in/c': 'x', 'in/d': 'x' });
    site.core.answer = ({ path }) => {
      if (path === 'bad') throw new Fault('invalid', 'too large');
    };
    const agent = await site.start();
    await Promise.all(['a', 'c', 'd'].map(site.core.got));
    expect((await agent.waits('bad', 'gatekeeper')).detail).toContain('too large');
  });
});

describe('markers', () => {
  it.each([
    ['{name}.done', 'a.csv.done'],
    ['{stem}.ok', 'a.ok'],
    ['.ready-{name}', '.ready-a.csv'],
  ])('holds a file until %s comes, and never submits the marker', async (marker, name) => {
    const site = agentSite({ watch: { marker } }, { 'in/a.csv': 'x' });
    const agent = await site.start();
    expect((await agent.waits('a.csv', 'marker')).detail).toBe(`the marker ${name}`);
    site.write({ [`in/${name}`]: 'ok' });
    expect((await site.core.got('a.csv')).marker).toBe(site.path('in', name));
    expect(site.core.paths()).toEqual(['a.csv']);
  });

  it('does not take a used marker for the next file of that name', async () => {
    const site = agentSite({ watch: { marker: '{name}.done', settle: '30ms' } }, { 'in/a': 'one', 'in/a.done': '' });
    const agent = await site.start();
    await site.core.got('a');
    site.write({ 'in/a': 'second' });
    expect((await agent.waits('a', 'marker')).detail).toContain('a new marker');
    site.write({ 'in/a.done': 'again' });
    await until(() => site.core.accepted.length === 2);
  });

  it('does not take it for a next file that comes with an old date either', async () => {
    const site = agentSite({ watch: { marker: '{name}.done', settle: '30ms' } }, { 'in/a': 'one', 'in/a.done': '' });
    const agent = await site.start();
    await site.core.got('a');
    site.write({ next: 'second' });
    fs.utimesSync(site.path('next'), 1, 1);
    fs.renameSync(site.path('next'), site.path('in/a'));
    expect((await agent.waits('a', 'marker')).detail).toContain('a new marker');
    site.write({ 'in/a.done': 'again' });
    await until(() => site.core.accepted.length === 2);
  });

  it('leaves a marker that files share to the last of them', async () => {
    const site = agentSite({ watch: { marker: '{stem}.ok' } }, { 'in/b.csv': 'x', 'in/b.tmp': 'x', 'in/b/': '' });
    const fd = fs.openSync(site.path('in/b.xml'), 'w');
    fs.writeSync(fd, 'x');
    site.write({ 'in/b.ok': '' });
    await site.start();
    expect((await site.core.got('b.csv')).marker).toBeUndefined();
    fs.closeSync(fd);
    expect((await site.core.got('b.xml')).marker).toBe(site.path('in/b.ok'));
  });
});

describe('an empty file', () => {
  it.each(['r.pdf.part', 'r.Ab3_x9Zq.pdf.part', 'r.pdf.crdownload'])('waits while %s is being filled', async (name) => {
    const site = agentSite({}, { 'in/r.pdf': '', [`in/${name}`]: 'whole', 'in/s.pdf': '' });
    const agent = await site.start();
    await site.core.got('s.pdf');
    await until(() => agent.watchStatus().waiting[0].detail.includes(name));
    fs.renameSync(site.path('in', name), site.path('in/r.pdf'));
    expect((await site.core.got('r.pdf')).version.size).toBe(5);
  });
});
