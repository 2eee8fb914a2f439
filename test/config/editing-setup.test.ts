import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { diffLines } from '../../src/base/diff-lines.ts';
import { createEditing } from '../../src/config/editing.ts';
import { scratch } from '../support/scratch.ts';

const CONFIG = `state: state
watch: [{ name: inbox, path: in }]
store: postgres://me:s3cret-store@127.0.0.1/x
partners:
  # The bank
  bank:
    url: sftp://me@127.0.0.1   # since March
    # password: s3cret-old
    Password: 'it''s s3cret'
    jump: { url: 'ssh://me:s3cret%2Fjump@127.0.0.1', key: id, passphrase: s3cret-key }

  web:   { url: 'https://127.0.0.1/in?token=s3cret-query&page=1', headers: { X-Client: s3cret-header } }
  far:
    url: ftp://me@127.0.0.1
    password: \${env:FAR}
notify:
  chat: { url: 'https://127.0.0.1/s3cret', format: chat }
  noc:
    url: snmp://127.0.0.1
    community: >-
      s3cret
      lines
schedules:
  - { name: nightly, cron: '30 2 * * *', process: p.cdp, args: '&PASSWORD=s3cret-arg' }
`;

function edited(yaml = CONFIG) {
  vi.stubEnv('FAR', 'from the environment');
  const process = 'p process\ns run task sysopts="true &PASSWORD"\npend\n';
  const folder = scratch({ 'in/': '', id: 'key', 'p.cdp': process, 'dropgate.yaml': yaml });
  const editing = createEditing(join(folder, 'dropgate.yaml'), async () => []);
  const drafted = async (edit) => {
    const draft = await editing.draft();
    edit(draft);
    return draft;
  };
  const change = async (edit) => editing.save(await drafted(edit));
  return { editing, drafted, change, read: () => readFileSync(join(folder, 'dropgate.yaml'), 'utf8') };
}

describe('partners, channels and schedules in a draft', () => {
  it('hold references but no secret, and keep each secret when they are saved', async () => {
    const { editing, change, read } = edited();
    const draft = JSON.stringify(await editing.draft());
    expect([draft.includes('s3cret'), draft.includes('${env:FAR}')]).toEqual([false, true]);
    await change(() => {});
    expect(read()).toBe(CONFIG);
    await change(({ partners: [{ value: bank }] }) => {
      bank.jump.url += ':2222';
    });
    expect(read()).toBe(CONFIG.replace("jump@127.0.0.1'", "jump@127.0.0.1:2222'").replace('   # since', ' # since'));
  });

  it('stay as they are when a draft leaves them out', async () => {
    const { editing, read } = edited();
    const { revision, rules, watch } = await editing.draft();
    await editing.save({ revision, rules, watch });
    expect(read()).toBe(CONFIG);
  });

  it.each([
    ['a copied mask', ({ partners }) => partners.push({ value: { ...partners[0].value, name: 'copy' } }), 'is hidden'],
    [
      'a mask that is typed into',
      ({ notify }) => Object.assign(notify[0].value, { url: `${notify[0].value.url}x` }),
      'is hidden',
    ],
    ['a taken name', ({ notify }) => notify.push({ value: { name: 'chat', url: 'syslog://127.0.0.1' } }), 'already'],
  ])('refuse %s', async (_what, edit, message) => {
    const { change, read } = edited();
    await expect(change(edit)).rejects.toThrow(message);
    expect(read()).toBe(CONFIG);
  });

  it('show no secret, old or new, in the change to the file', async () => {
    const { editing, drafted } = edited();
    const draft = await drafted((each) => {
      const value = { name: 'new', url: 'ftp://me@127.0.0.1', password: "new's s3cret" };
      Object.assign(each, { partners: [{ value }], notify: [], schedules: [] });
    });
    const lines = (await editing.review(draft)).files.flatMap(({ hunks }) => hunks.flatMap((hunk) => hunk.lines));
    expect(lines).toEqual(expect.arrayContaining(["+    password: '********'", '-  bank:', '-  noc:']));
    expect(lines.join('\n')).not.toMatch(/s3cret|lines/);
  });

  it.each([
    ['no such key', 'state: state\n'],
    ['an empty map', 'state: state\npartners: {} # none\n'],
    ['an empty key', 'state: state\npartners:\n  # old: { url: x }\n'],
    ['braces', "state: state\npartners: { a: { url: 'ftp://a' } }\n"],
    ['an alias', "state: state\npartners:\n  a: &same { url: 'ftp://a' }\n  b: *same\n"],
    ['JSON', JSON.stringify({ state: 'state', partners: { a: { url: 'ftp://a' } } })],
  ])('can be added to and removed from a file with %s', async (_what, yaml) => {
    const { editing, change } = edited(yaml);
    const value = { name: '007', url: 'ftp://b', connections: 2 };
    const kept = (await editing.draft()).partners?.slice(1) ?? [];
    const saved = await change((draft) => Object.assign(draft, { partners: [...kept, { value }] }));
    expect(saved.partners.map((item) => item.value)).toEqual([...kept.map((item) => item.value), value]);
    expect((await change((draft) => Object.assign(draft, { partners: [] }))).partners).toBeUndefined();
  });
});

it('compares lines so that both texts can be read from the edits', () => {
  const lines = fc.array(fc.constantFrom('a', 'b', 'c'), { maxLength: 9 });
  const property = fc.property(lines, lines, (before, after) => {
    const edits = diffLines(before, after);
    expect(edits.filter(({ sign }) => sign !== '+').map((edit) => before[edit.old])).toEqual(before);
    expect(
      edits.flatMap((edit) => (edit.sign === '-' ? [] : edit.sign === '+' ? after[edit.new] : before[edit.old])),
    ).toEqual(after);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(
    diffLines([...'abcd'], [...'xbcy'])
      .map(({ sign }) => sign)
      .join(''),
  ).toBe('-+  -+');
});
