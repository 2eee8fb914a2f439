import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratch } from '../support/scratch.ts';
import { load, loadFrom, problemsIn, problemsOf, WATCH } from './load-files.ts';

const FLAT = 'state: state\nwatch: [{ name: inbox, path: in }]\n';
const copyTo = (target) => ({ 'p.cdp': `p process\ns copy from (file=&F) to (file="${target}")\npend` });
const PROCESS = "default: { process: p.cdp, args: '&F=%FA_FILE_FOUND.' }";

function linked(yaml, links) {
  const folder = scratch({ 'in/': '', 'dropgate.yaml': yaml });
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
  return folder;
}

describe('a folder that dropgate writes to, inside a watch', () => {
  it.each([
    ['a target', `${WATCH}default: { send: in/out/ }`],
    ['a target with a date', `${WATCH}default: { send: 'in/out/%FA_DATE./' }`],
    ['an archive', `${WATCH}default: { send: far/, onSuccess: { move: in/out/ } }`],
    ['a folder for failures', `${WATCH}default: { send: far/, onFailure: { move: in/out } }`],
    ["a Process's target", WATCH + PROCESS],
    ['the state folder', WATCH.replace('state: state', 'state: in/out')],
    ['the library', `${WATCH}processes: in/out`],
  ])('is left out of the watch: %s', async (_name, yaml) => {
    const { settings, folder } = await load(yaml, { ...copyTo('in/out/'), 'in/out/': '' });
    expect(settings.watch[0].excluded).toEqual([join(folder, 'in/out')]);
  });

  it.each([
    ['the target', `${WATCH}default: { send: link/out/ }`, { link: 'in' }],
    ['a target that is still to be made', `${WATCH}default: { send: link/ }`, { link: 'in/out' }],
    ['the watch', `${WATCH.replace('path: in', 'path: link')}default: { send: in/out/ }`, { link: 'in' }],
    ['the state folder, by two links', WATCH, { state: 'link/out', link: 'in' }],
  ])('is left out when a link leads to %s', async (_name, yaml, links) => {
    const folder = linked(yaml, links);
    expect((await loadFrom(folder)).settings.watch[0].excluded).toEqual([join(folder, 'in/out')]);
  });

  it.each([
    `${FLAT}default: { send: in/ }`,
    `${FLAT}default: { send: 'in/%FA_NOT_PATH..bak' }`,
    `${FLAT}default: { send: far/, onSuccess: { move: '%FA_FILE_FOUND..sent' } }`,
    `${WATCH}default: { send: '%FA_PATH_FOUND.done/' }`,
    `${WATCH}default: { send: 'in/%FA_DATE./' }`,
    FLAT + PROCESS,
    FLAT.replace('state: state', 'state: in'),
  ])('is refused where it cannot be left out (%#)', (yaml) => {
    expect(problemsOf(yaml, copyTo('in/'))).toEqual([expect.stringMatching(/^dropgate.yaml:\d:\d+ {2}Th.* loop/)]);
  });

  it('is refused when a link makes it the watch itself', () => {
    expect(problemsIn(linked(`${FLAT}default: { send: link/ }`, { link: 'in' }))[0]).toMatch('loop for ever');
  });

  it('is no loop below a watch that is not recursive, or beside it under a longer name', () => {
    expect(problemsOf(`${FLAT}default: { send: [in/out/, in2/] }`)).toEqual([]);
  });

  it('fails the one file whose name would lead back into the watch', async () => {
    const { decide } = await load(`${WATCH}default: { send: '%FA_NAME_FOUND./' }`);
    expect(decide('out.txt').kind).toBe('act');
    expect(decide('in.txt')).toMatchObject({ kind: 'invalid', reason: expect.stringMatching('come round again') });
  });

  it('is left out of the right one among many watches', async () => {
    const watches = [...'abcdef'].map((name) => ({ path: name, recursive: true }));
    const { settings } = await load(JSON.stringify({ state: 's', watch: watches, default: { send: 'e/out/' } }));
    expect(settings.watch.map(({ excluded }) => excluded.length)).toEqual([0, 0, 0, 0, 1, 0]);
    const own = await load(JSON.stringify({ state: 's', watch: watches, default: { send: '%FA_WATCH./out/' } }));
    expect(own.settings.watch.map(({ excluded }) => excluded.length)).toEqual([1, 1, 1, 1, 1, 1]);
  });

  it("is found in a partner's folder too", () => {
    const yaml = "partners: { p: { url: 'ftp://h' } }\nwatch: [{ path: 'p:/out/' }]\ndefault: { send: 'p:/out/' }";
    expect(problemsOf(yaml)[0]).toMatch('loop for ever');
  });
});

describe('one watch that feeds another', () => {
  const two = (second) =>
    `state: state\nwatch: [{ path: in }, { path: next }]\nrules:\n- { when: { watch: in }, send: next/ }\n${second}`;

  it('is a pipeline', async () => {
    const { settings, warnings } = await load(two('default: { send: out/ }'));
    expect([warnings, ...settings.watch.map(({ excluded }) => excluded)]).toEqual([[], [], []]);
  });

  it('is refused if the files come back', () => {
    expect(problemsOf(two('default: { send: in/ }'), { 'next/': '' })[0]).toMatch('come back to "in" in a loop');
  });
});
