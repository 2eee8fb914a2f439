import { chmodSync, lstatSync, readdirSync, readFileSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { ProblemsError } from '../../src/base/fault.ts';
import { createEditing } from '../../src/config/editing.ts';
import { scratch, writeTree } from '../support/scratch.ts';
import { utf16 } from './load-files.ts';

const CONFIG = `# The branch office
state:   state     # aligned
rules: rules

watch:
    # Where the scanner writes
    - name: inbox
      path: \${env:INBOX}   # set by the unit
      Recursive: yes

default:
  send: out/ # the rest
  # onSuccess: delete

partners:
  bank: { url: 'ftp://me@h', password: hunter22 }
`;
const HEAD = '# Rules of accounting\n\n';
const A = "# Large ones first\n- name: a\n  when: { name: 'a*', size: '> 10 mb' }   # since March\n  send: a/\n";
const B = '# For the bank\n- name: b\n  when:\n    name:   "b*"\n  send: bank:/in/ # agreed\n';
const C = "- name: c\n  when: { name: 'c*' }\n  skip: true\n";
const PROCESS = 'p process snodeid=(me,&P)\ns copy from (file=&F) to (file=out/)\npend\n';

function edited(files = {}, recent = []) {
  vi.stubEnv('INBOX', 'in');
  const rules = { 'rules/1.yaml': `${HEAD}${A}\n${B}`, 'rules/2.yaml': C };
  const folder = scratch({ 'in/': '', 'dropgate.yaml': CONFIG, ...rules, ...files });
  const editing = createEditing(join(folder, 'dropgate.yaml'), async () => recent);
  const change = async (edit) => {
    const draft = await editing.draft();
    edit(draft);
    return editing.save(draft);
  };
  return { folder, editing, change, read: (name) => readFileSync(join(folder, name), 'utf8') };
}

describe('a draft', () => {
  it('shows values as they are written, in the spelling of the schema', async () => {
    const draft = await edited().editing.draft();
    expect(draft.watch[0].watch).toEqual({ name: 'inbox', path: '${env:INBOX}', recursive: true });
    expect(draft.rules[0]).toMatchObject({ file: '1.yaml', rule: { when: { size: '> 10 mb' } } });
    expect(JSON.stringify(draft)).not.toContain('hunter22');
  });

  it('touches no file when it is saved as it is', async () => {
    const { editing } = edited();
    const draft = await editing.draft();
    expect(await editing.save(draft)).toEqual(draft);
  });

  it('changes one value and keeps every comment, reference and spelling', async () => {
    const { change, read } = edited();
    await change((draft) => {
      draft.rules[1].rule.send = 'bank:/new/';
      draft.watch[0].watch.settle = '5s';
      draft.default.priority = 3;
    });
    expect(read('rules/1.yaml')).toBe(`${HEAD}${A}\n${B.replace('bank:/in/', "'bank:/new/'").replace(':   "', ': "')}`);
    expect(read('dropgate.yaml')).toBe(
      CONFIG.replace('}   # set', '} # set')
        .replace('yes\n', 'yes\n      settle: 5s\n')
        .replace('the rest\n', 'the rest\n  priority: 3\n'),
    );
  });

  it('moves a rule with its comments, also to another file', async () => {
    const { change, read } = edited();
    await change((draft) => draft.rules.splice(0, 2, draft.rules[1], draft.rules[0]));
    expect(read('rules/1.yaml')).toBe(`${HEAD}${B}\n${A}`);
    await change((draft) => draft.rules.push(draft.rules.shift()));
    expect([read('rules/1.yaml'), read('rules/2.yaml')]).toEqual([HEAD + A, `${C}\n${B}`]);
  });

  it('keeps a heading when the rule below it is deleted', async () => {
    const { change, read } = edited({ 'rules/1.yaml': `${A}\n# --- Banks ---\n\n${B}\n${C}`, 'rules/2.yaml': '' });
    await change((draft) => draft.rules.splice(1, 1));
    expect(read('rules/1.yaml')).toBe(`${A}\n# --- Banks ---\n\n${C}`);
  });

  it.each([
    ['no rules', '# note\nstate: state\n'],
    ['empty lists', 'state: state\nwatch: [] # note\nrules:\n'],
    ['lists in brackets', 'state: state # note\nwatch: [{ path: in }]\nrules: [{ name: z, skip: true }]'],
    ['one watch with no dash', 'state: state\nWatch:\n  path: in # note\n'],
    ['dashes in the first column', '---\nstate: state\nwatch:\n- path: in # note\nrules:\n- skip: true\n...\n'],
    ['braces around it all', '# note\n{ state: state, watch: [{ path: in }] }'],
    ['indented keys', '  state: state # note\n  watch:\n    - path: in\n'],
    ['an empty folder of rules', 'state: state # note\nrules: empty'],
    ['JSON', JSON.stringify({ state: 'state', node: '# note', watch: [{ path: 'in' }] }, null, 4)],
  ])('adds to a configuration with %s', async (name, yaml) => {
    const { change, read } = edited({ 'dropgate.yaml': yaml, 'empty/': '' });
    const [rule, watch] = [{ name: 'new', when: { name: '*.csv' }, send: 'o/' }, { path: 'more' }];
    const saved = await change((draft) => {
      draft.rules.unshift({ rule });
      draft.watch.push({ watch });
      draft.default = { skip: true };
    });
    expect([saved.rules[0].rule, saved.watch.at(-1).watch, saved.default]).toEqual([rule, watch, { skip: true }]);
    expect(read('dropgate.yaml')).toContain('# note');
    if (name === 'JSON') expect(JSON.parse(read('dropgate.yaml')).rules).toEqual([rule]);
    const emptied = await change((draft) => Object.assign(draft, { rules: [], watch: [], default: undefined }));
    expect(emptied).toEqual({ revision: emptied.revision, rules: [], watch: [] });
  });

  it('does not let a change spread through an alias', async () => {
    const shared =
      '- &first\n  name: x\n  when: { name: x }\n  send: x/\n- <<: *first\n  name: y\n  when: { name: y }\n';
    const { change, read } = edited({ 'rules/1.yaml': shared });
    await change((draft) => Object.assign(draft.rules[1].rule, { priority: 2 }));
    expect(read('rules/1.yaml')).toContain('<<: *first');
    const saved = await change((draft) => Object.assign(draft.rules[0].rule, { send: 'z/' }));
    expect(saved.rules.map(({ rule }) => rule.send)).toEqual(['z/', 'x/', undefined]);
  });

  it('reads back as it was saved, for any order and any text', async () => {
    const { editing } = edited();
    const text = fc.string({ unit: fc.constantFrom(...'a \n\t#:-\'"*&[{,\\é~', 'null', '\u2028', '\u00a0', '\r') });
    const step = fc.record({ from: fc.nat(2), to: fc.nat(2), text, isNew: fc.boolean() });
    await fc.assert(
      fc.asyncProperty(step, async ({ from, to, text: description, isNew }) => {
        const draft = await editing.draft();
        const [{ id, rule }] = draft.rules.splice(from, 1);
        draft.rules.splice(to, 0, { id: isNew ? undefined : id, rule: { ...rule, description } });
        const rulesOf = ({ rules }) => rules.map((entry) => entry.rule);
        expect(rulesOf(await editing.save(draft))).toEqual(rulesOf(draft));
      }),
      { seed: 8, numRuns: Number(process.env.RUNS ?? 25) },
    );
  });

  it('keeps the encoding, line ends, permissions and link of a file', async () => {
    const { change, folder } = edited({ 'rules/2.yaml': utf16(C.replaceAll('\n', '\r\n')) });
    const [link, real] = [join(folder, 'rules/2.yaml'), join(folder, 'real.txt')];
    renameSync(link, real);
    symlinkSync(real, link);
    chmodSync(real, 0o640);
    await change((draft) => Object.assign(draft.rules[2].rule, { enabled: false }));
    expect(readFileSync(real)).toEqual(utf16(`${C}  enabled: false\n`.replaceAll('\n', '\r\n')));
    expect([lstatSync(link).isSymbolicLink(), statSync(real).mode & 0o777]).toEqual([true, 0o640]);
    expect(readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
  });

  it('is refused whole if any of it is invalid', async () => {
    const { change, read } = edited();
    const saving = change((draft) => {
      draft.watch[0].watch.settle = '5s';
      draft.rules[2].rule.when.size = '1,500 KB';
    });
    await expect(saving).rejects.toThrow(/2.yaml:2:\d+ .*ambiguous/);
    await expect(saving).rejects.toBeInstanceOf(ProblemsError);
    expect([read('dropgate.yaml'), read('rules/2.yaml')]).toEqual([CONFIG, C]);
  });

  it.each(['rules/2.yaml', 'rules/3.yaml'])('is refused when %s was saved since', async (name) => {
    const { editing, folder, read } = edited();
    const draft = await editing.draft();
    writeTree(folder, { [name]: '# by hand\n' });
    await expect(editing.save({ ...draft, rules: [] })).rejects.toMatchObject({ kind: 'changed' });
    expect(read('rules/1.yaml')).toContain(A);
  });

  it('lets only one of two saves over the same revision through', async () => {
    const { editing } = edited();
    const draft = await editing.draft();
    const saves = [1, 2].map((count) => editing.save({ ...draft, rules: draft.rules.slice(count) }));
    expect((await Promise.allSettled(saves)).map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  });

  it('can mend a configuration that does not load', async () => {
    const { change, read } = edited({ 'rules/2.yaml': `${C}  prority: 1\n` });
    await change((draft) => delete draft.rules[2].rule.prority);
    expect(read('rules/2.yaml')).toBe(C);
  });

  it("hides a key's passphrase, and keeps it for that key alone", async () => {
    const rule = '- send: out/\n  transform: [{ decrypt: { key: a.key, passphrase: open sesame } }, gunzip]\n';
    const { editing, change, read } = edited({ 'rules/2.yaml': rule, 'a.key': '', 'b.key': '' });
    expect((await editing.draft()).rules[2].rule.transform[0].decrypt.passphrase).toBe('********');
    await change(({ rules }) => rules[2].rule.transform.pop());
    expect(read('rules/2.yaml')).toContain('open sesame');
    const withOtherKey = change(({ rules }) => Object.assign(rules[2].rule.transform[0].decrypt, { key: 'b.key' }));
    await expect(withOtherKey).rejects.toThrow('The passphrase of b.key is hidden');
  });

  it('hides a password in args, and keeps it when it is saved back', async () => {
    const rule = '- process: p.cdp\n  args: \'&F=%FA_FILE_FOUND. &P="open sesame" &TOKEN=${env:INBOX}\'\n';
    const { editing, change, read } = edited({ 'rules/2.yaml': rule, 'rules/p.cdp': PROCESS });
    const draft = await editing.draft();
    expect(draft.rules[2].rule.args).toBe('&F=%FA_FILE_FOUND. &P=******** &TOKEN=${env:INBOX}');
    await change(({ rules }) => Object.assign(rules[2].rule, { args: { F: '%FA_FILE_FOUND.', P: '********' } }));
    expect(read('rules/2.yaml')).toContain('P: open sesame');
    await expect(change(({ rules }) => rules.push({ rule: rules[2].rule }))).rejects.toThrow('Type it in again');
  });
});

describe('trying a draft', () => {
  it('shows which recent files would go to another rule, and writes nothing', async () => {
    const recent = ['b1', 'c1', 'x1'].map((path, number) => ({
      number,
      path,
      origin: 'file',
      watch: 'inbox',
      size: 1,
    }));
    const { editing, read } = edited({}, [...recent, { number: 9, origin: 'submit' }]);
    const draft = await editing.draft();
    draft.rules[1].rule.when.name = ['b*', 'c*'];
    expect(await editing.review(draft)).toEqual({
      problems: [
        expect.objectContaining({ severity: 'warning', message: expect.stringMatching('"c" can never match') }),
      ],
      tried: 3,
      changes: [{ number: 1, path: 'c1', before: 'c', after: 'b' }],
      files: [{ file: expect.stringMatching(/1.yaml$/), hunks: [expect.anything()] }],
    });
    const sample = { kind: 'file', path: 'c1', size: 1 };
    expect([(await editing.explain(sample)).winner, (await editing.explain(sample, draft)).winner]).toEqual(['c', 'b']);
    expect(read('rules/1.yaml')).toContain(B);
  });

  it('warns that a new name for a watch sends its files again', async () => {
    const { editing } = edited();
    const draft = await editing.draft();
    draft.watch[0].watch.name = 'scans';
    expect((await editing.review(draft)).problems[0].message).toMatch('are sent again');
  });
});

describe('the library', () => {
  const LOGIN = PROCESS.replace('&P', 'sesame');

  it('masks passwords, and keeps them when a Process is saved back', async () => {
    const { editing, read } = edited({ 'rules/p.cdp': LOGIN });
    const [process] = await editing.processes();
    expect(process).toMatchObject({ file: 'p.cdp', name: 'p', symbols: [{ name: 'F' }] });
    const saved = await editing.saveProcess('p.cdp', process.text.replace('out/', 'new/'), process.revision);
    expect(JSON.stringify([process, saved])).not.toContain('sesame');
    expect(read('rules/p.cdp')).toBe(LOGIN.replace('out/', 'new/'));
    await expect(editing.saveProcess('p.cdp', LOGIN, process.revision)).rejects.toMatchObject({ kind: 'changed' });
    await expect(editing.saveProcess('copy.cdp', saved.text)).rejects.toThrow('Type it in again');
  });

  it('refuses a bad name, a taken name, a bad Process, and one that breaks a rule', async () => {
    const rule = "- { process: p.cdp, args: '&F=%FA_FILE_FOUND.' }";
    const { editing, read, folder } = edited({ 'rules/p.cdp': LOGIN, 'rules/2.yaml': rule });
    const [{ revision }] = await editing.processes();
    await expect(editing.saveProcess('../q.cdp', LOGIN)).rejects.toMatchObject({ kind: 'invalid' });
    await expect(editing.saveProcess('p.cdp', LOGIN)).rejects.toMatchObject({ kind: 'exists' });
    await expect(editing.saveProcess('q.cdp', 'q process\ns copy')).rejects.toThrow(/q.cdp:2:/);
    await expect(editing.saveProcess('p.cdp', LOGIN.replace('&F', '&G'), revision)).rejects.toThrow('cannot run');
    expect(read('rules/p.cdp')).toBe(LOGIN);
    await editing.saveProcess('q.cdp', LOGIN);
    expect(readdirSync(join(folder, 'rules'))).toEqual(['1.yaml', '2.yaml', 'p.cdp', 'q.cdp']);
  });
});
