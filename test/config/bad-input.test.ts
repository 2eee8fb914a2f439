import { describe, expect, it, vi } from 'vitest';
import { load, problemsOf, refusalOf, utf16, WATCH } from './load-files.ts';

const rule = (text) => `${WATCH}rules:\n  - ${text}\n`;

describe('a configuration, however it was saved', () => {
  const clean = {
    'dropgate.yaml':
      'node: zürich\nstate: state\nrules: rules\nwatch:\n  - name: inbox\n    path: in\n    recursive: true\n' +
      '    settle: 90s\n    scanInterval: 5m\n    existing: ignore\n',
    'rules/a.yaml':
      "- name: größe\n  when: { name: 'Ü*', size: '> 10MB' }\n  process: p.cdp\n  args: '&F=%FA_FILE_FOUND.'\n  onSuccess: delete\n",
    'rules/p.cdp': 'p process\ns copy from (file=&F) to (file="out/é/")\npend\n',
  };
  const each = (change) => Object.fromEntries(Object.entries(clean).map(([name, text]) => [name, change(text, name)]));
  const inYaml = (change) => each((text, name) => (name.endsWith('.yaml') ? change(text) : text));
  const meaning = async (files) => {
    const { folder, settings, decide } = await load('', files);
    return JSON.stringify([settings, decide('über', 10_000_001), decide('über', 10_000_000)]).replaceAll(folder, '');
  };

  it.each(
    Object.entries({
      'a byte-order mark': each((text) => `\ufeff${text}`),
      'UTF-16': each((text) => utf16(text.replaceAll('\n', '\r\n'))),
      'Windows-1252': each((text) => Buffer.from(text, 'latin1')),
      CRLF: each((text) => text.replaceAll('\n', '\r\n')),
      'keys in capitals': inYaml((text) => text.replace(/\w+:/g, (key) => key.toUpperCase())),
      'keys with underscores': inYaml((text) => text.replace('scanInterval', 'scan_interval')),
      'values in capitals': inYaml((text) => text.replace(/true|ignore|delete|90s/g, (value) => value.toUpperCase())),
      'yes, a clock time and a spaced size': inYaml((text) =>
        text.replace('true', 'yes').replace('90s', '00:01:30').replace('10MB', '10 mb'),
      ),
      'no-break spaces from a web page': inYaml((text) =>
        text.replace(/^ +|(?<=[:-]) /gm, (gap) => '\u00a0'.repeat(gap.length)),
      ),
    }),
  )('means the same with %s', async (_name, files) => {
    const expected = await meaning(clean);
    expect(expected).toMatch(/"settleMs":90000.*"rule":"größe".*"unmatched"/);
    expect(await meaning(files)).toBe(expected);
  });

  it('keeps text that looks like a number or a flag', async () => {
    const { decide } = await load(rule('{ name: no, when: { name: 007 }, skip: true }'));
    expect([decide('007').rule, decide('7').kind]).toEqual(['no', 'unmatched']);
  });

  it('reads anchors and merges', async () => {
    const { settings } = await load(
      'watch:\n  - &w { name: a, path: a, settle: 9s }\n  - { <<: *w, name: b, path: b }',
    );
    expect(settings.watch.map(({ name, settleMs }) => `${name} ${settleMs}`)).toEqual(['a 9000', 'b 9000']);
  });
});

describe('mistakes', () => {
  it('are all told at once, each with its file, line and column', () => {
    const problems = problemsOf('rules: rules\nwatch:\n  - path: in\n    setle: 2s\n    scanInterval: 5\nlistn: 1\n', {
      'rules/a.yaml':
        "- name: a\n  when: { sise: 1 }\n  send: out/\n- name: b\n  when: { size: '> 1,500 KB' }\n  process: p.cdp\n",
      'rules/b.yaml': '- name: c\n\tskip: true\n',
      'rules/p.cdp': 'p process\ns cpy from (file=a) to (file=b)\npend\n',
    });
    expect(problems).toEqual([
      'dropgate.yaml:4:5  "setle" is not a setting of a watch. Did you mean "settle"?',
      'dropgate.yaml:5:19  "5" has no unit. Write 5s, 5m or 5h.',
      'dropgate.yaml:6:1  "listn" is not a setting. Did you mean "listen"?',
      'rules/a.yaml:2:11  "sise" is not a criterion. Did you mean "size"?',
      expect.stringMatching(/^rules\/a.yaml:5:17 {2}"1,500 KB" is ambiguous/),
      'rules/b.yaml:2:2  This line is indented with a tab. YAML needs spaces.',
      expect.stringMatching(/^rules\/p.cdp:2:/),
    ]);
  });

  it.each([
    [rule('when:\n      name: *.csv\n    skip: true'), /:5:13 .*starts with "\*" as an alias/],
    [rule('when:\n      size: > 1MB\n    skip: true'), /:5:\d+ .*gives ">" a meaning/],
    [rule('send: %FA_WATCH./'), /gives "%" a meaning/],
    [rule('args: &F=%FA_FILE_FOUND.'), /"&" as an anchor/],
    [rule('send: "C:\\out\\"x"'), /backslash starts an escape/],
    [rule('{ when: { name: ‘*.csv’ }, skip: true }'), /curly quotes/],
    [rule('when:\n      name:\n    skip: true'), /"name" has no value/],
    [rule('when:\n    skip: true'), /"when" has no value/],
    [rule('{ when: { name: [] }, skip: true }'), /must not be empty/],
    [rule('{ when: { name: a, title: b }, skip: true }'), /"title" is for events and "name" is for files/],
    [rule("{ when: { name: { regex: '(?=a)' } }, skip: true }"), /Look-around .* not supported/],
    [rule('{ when: { watch: inbx }, skip: true }'), /no watch "inbx". Did you mean "inbox"/],
    [rule(`{ when: { name: '${'*a'.repeat(501)}' }, skip: true }`), /at most 1,000 characters/],
    [rule(`{ when: { name: { regex: '${'[a-z]{900}'.repeat(9)}' } }, skip: true }`), /too large/],
    [rule('{ name: idle }'), /"idle" does not say what to do/],
    [rule('{ send: out/, skip: true }'), /"send" has no effect beside "skip: true"/],
    [rule('{ send: out/, Send: b/ }'), /"Send" is given twice/],
    [rule('{ send: out/, priority: 16 }'), /from 1 to 15/],
    [rule('{ send: out/, enabled: maybe }'), /neither yes nor no/],
    [rule("send: 'out/%FA_NAM_FOUND.'"), /not a variable. Did you mean "%FA_NAME_FOUND."/],
    [rule("send: 'out/%FA_NOT_PATH'"), /lacks its closing dot/],
    [rule("send: 'out/%{region}/'"), /not a group/],
    [rule("send: 'bank:/in/'"), /no partner "bank"/],
    [rule('send: $HOME/out/'), /not filled in here. Write \$\{env:NAME\}/],
    ['state: ${STATE}/dropgate', /not filled in here/],
    [rule('{ send: out/, onSuccess: move }'), /keep, delete or \{ move: FOLDER \}/],
    [rule('send: in'), /"in" is a folder/],
    [rule("send: 'C:\\out\\'"), /Windows path/],
    [rule('{ when: { title: a }, send: out/ }'), /"send" is for files/],
    [rule('process: none.cdp'), /no Process file "none.cdp"/],
    [rule('notify: ops'), /no channel "ops"/],
    [rule('notify: a@example.com'), /needs a mail server/],
    [rule('{ name: a, when: { name: a }, skip: true }\n  - { name: A, skip: true }'), /already named "A"/],
    ['watch: [{ name: a }]', /needs "path"/],
    ['watch: [{ path: in, marker: done }]', /not a marker's name/],
    ['watch: [{ path: in/*.csv }]', /no wildcard/],
    ['rules: nowhere', /:1:8 .*Cannot read the folder nowhere/],
    ['listen: 0.0.0.0:7000', /needs TLS/],
    ['listen: 127.0.0.1:70000', /not an address/],
    ['state: ${env:DROPGATE_NOT_SET}', /DROPGATE_NOT_SET is not set/],
    ["partners: { a: { url: 'ftp://h', hostKey: x } }", /not a fingerprint/],
    ["partners: { a: { url: 'ftp://h', region: x } }", /no effect on a partner at ftp/],
    ["partners: { a: { url: 'ftp://h', streams: 2 } }", /no effect on a partner at ftp/],
    ["partners: { a: { url: 'ftp://h', temporaryName: upload.part } }", /needs \{name\} or \{token\}/],
    ["partners: { a: { url: 'ftp://h', temporaryName: 'tmp/{name}' } }", /cannot hold a slash/],
    ["partners: { a: { url: 'ftp://h', temporaryName: '{name}~', upload: direct } }", /has no temporary name/],
    ["partners: { a: { url: 'sftp://h', allowAlgorithms: aes128-cbx } }", /Did you mean "aes128-cbc"/],
    ["partners: { a: { url: 'sftp://h', jump: { url: 'ssh://j', key: none } } }", /no file none/],
    ["partners: { a: { url: 'sftp://h', key: none } }", /no file none/],
    [`${WATCH}expect: [{ name: a, file: a, by: '9am' }]`, /not a cron time/],
    [`${WATCH}expect: [{ name: a, file: a, by: '0 9 * * *', timezone: Europe/Pari }]`, /Did you mean "Europe\/Paris"/],
    ['node: a\n---\nnode: b', /second YAML document/],
    ['```yaml\nnode: a\nstate: b\n```', /Markdown/],
    ['just words', /must be a map of keys/],
  ])('name their cause (%#)', (yaml, cause) => {
    const errors = problemsOf(yaml).filter((line) => !line.includes('warning:'));
    expect(errors[0]).toMatch(cause);
    expect(errors[0]).toMatch(/^dropgate.yaml:\d+:\d+ {2}/);
  });

  it('include a symbol that the Process needs and the rule does not give', () => {
    const files = { 'p.cdp': 'p process\ns copy from (file=&F) to (file=out/)\npend\n' };
    expect(problemsOf(rule("{ process: p.cdp, args: '&f=%FA_FILE_FOUND.' }"), files)).toEqual([
      expect.stringMatching(/cannot run with these "args" \(p.cdp:2\).*&F/),
      expect.stringMatching(/warning: p.cdp does not use &f/),
    ]);
  });

  it.each([
    [rule('send: out/$USER/'), [/warning: A variable of the shell/]],
    [WATCH, [/warning: No rule is about files/]],
    [rule("{ when: { name: { regex: 'A$' }, path: '$RECYCLE.BIN/**' }, send: out/share$/ }"), []],
  ])('that may be meant are warnings (%#)', (yaml, warnings) => {
    expect(problemsOf(yaml)).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
  });

  it('are warnings in a disabled rule, unless an enabled one shares its Process', async () => {
    const files = { 'bad.cdp': 'not a Process' };
    const disabled = '{ enabled: no, process: bad.cdp }';
    expect((await load(rule(disabled), files)).warnings).toHaveLength(1);
    expect(await refusalOf(rule(`${disabled}\n  - { process: bad.cdp }`), files)).toMatch(/bad.cdp:1:1 {2}A Process/);
  });

  it.each([
    [`a: ${'['.repeat(100_000)}`, /nested more than 64 levels/],
    [`${'- '.repeat(100_000)}a`, /nested more than 64 levels/],
    [`node: ${'a'.repeat(17_000)}`, /longer than 16,384/],
    ['# padding\n'.repeat(500_000), /too large: 5.0 MB, and the limit is 4.0 MB/],
    [
      `a0: &a0 x\n${Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n')}`,
      /more than 1,000,000 values/,
    ],
    [Array.from({ length: 5000 }, (_, n) => `key${n}: 1`).join('\n'), /4800 more errors are not shown/],
  ])('past a limit are refused (%#)', (yaml, cause) => {
    expect(problemsOf(yaml).at(-1)).toMatch(cause);
  });

  it.each([
    "partners:\n  a: { url: 'ftp://me:hunter22@h', conections: 1 }",
    "partners:\n  a: { url: 'ftp://me:hunter22@h:port' }",
    "partners:\n  a: { url: 'ftp://h', pasword: hunter22 }",
    'partners:\n  a:\n    url: ftp://h\n    password: "hunter22',
    'partners:\n  a: { url: ftp://h, password:hunter22 }',
    "notify:\n  a: { url: 'https://h/hooks/hunter22hunter22hunter22'",
    "partners:\n  a: { url: 'ftp://h', password: '${env:PW}', connections: '${env:PW}' }",
    "notify:\n  a: { url: 'https://h/hooks/hunter22hunter22hunter22', formt: chat }",
    rule("{ process: none.cdp, args: '&PW=hunter22' }"),
  ])('never show a secret (%#)', async (yaml) => {
    vi.stubEnv('PW', 'hunter22');
    expect(await refusalOf(yaml)).not.toContain('hunter22');
  });
});
