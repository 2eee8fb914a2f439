import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createLog } from '../../src/log/create-log.ts';
import { scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

afterEach(() => vi.unstubAllEnvs());

async function open({ isTerminal = false, verbose = false, state = scratch(), ...more } = {}) {
  const settings = {
    state,
    node: 'n1',
    secrets: ['hunter22'],
    log: { level: 'info', maxSize: 1e7, keep: 10, snaps: 5, ...more },
  };
  const output = { isTerminal, text: '', write: (text) => (output.text += text), drain: async () => {} };
  const log = await createLog({ settings: () => settings, verbose, output });
  onTestFinished(log.close);
  const files = (name) => readdirSync(join(state, name)).map((file) => join(state, name, file));
  return { log, settings, output, state, files };
}
const records = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const read = (path) => readFileSync(path, 'utf8');

describe('the log', () => {
  it('writes the same JSON to the output and the file within a moment, without secrets', async () => {
    const { log, output, files } = await open();
    log.warn({ size: 3, nested: { text: 'hunter22' } }, '100%s of hunter22');
    await until(() => output.text && read(files('logs')[0]) === output.text);
    expect(records(output.text)).toMatchObject([
      { level: 'warn', size: 3, nested: { text: '***' }, msg: '100%s of ***' },
    ]);
  });

  it('is readable on a terminal, where a name can neither forge a line nor send an escape', async () => {
    vi.stubEnv('NO_COLOR', '1');
    const { log, output, files } = await open({ isTerminal: true });
    log.error({ detail: 'one\n\x1b[2Jtwo' }, 'a\nb');
    await log.close();
    expect(output.text).toMatch(/^\d\d:\d\d:\d\d error a\\nb\n {11}one\n {11}\\x1b\[2Jtwo\n$/);
    expect(records(read(files('logs')[0]))).toMatchObject([{ msg: 'a\nb' }]);
  });

  it.each([
    ['pretty', false, /^[\d:]+ hello\n$/],
    ['json', true, /^\{.*"msg":"hello"\}\n$/],
  ])('obeys DROPGATE_LOG=%s', async (style, isTerminal, expected) => {
    vi.stubEnv('DROPGATE_LOG', style);
    const { log, output } = await open({ isTerminal });
    log.info({}, 'hello');
    await log.close();
    expect(output.text).toMatch(expected);
  });

  it('follows a change of level', async () => {
    const { log, output, settings } = await open();
    log.debug({}, 'hidden');
    settings.log.level = 'debug';
    log.debug({}, 'shown');
    await log.close();
    expect(records(output.text).map(({ msg }) => msg)).toEqual(['shown']);
  });

  it('loses no line when two writers rotate one file', async () => {
    const first = await open({ maxSize: 100_000, keep: 100 });
    const second = await open({ maxSize: 100_000, keep: 100, state: first.state });
    for (let n = 0; n < 10_000; n++) (n % 2 ? first : second).log.info({ n }, 'A file was delivered');
    await Promise.all([first.log.close(), second.log.close()]);
    const numbers = first.files('logs').flatMap((path) => records(read(path)).map(({ n }) => n));
    expect(numbers.sort((a, b) => a - b)).toEqual([...Array(10_000).keys()]);
    expect(Math.max(...first.files('logs').map((path) => statSync(path).size))).toBeLessThanOrEqual(100_000);
  });

  it('keeps only the newest files, each within even a small size', async () => {
    const { log, files } = await open({ maxSize: 2000, keep: 3 });
    for (let n = 0; n < 1000; n++) log.info({ n }, 'A file was delivered');
    await log.close();
    expect(files('logs')).toHaveLength(3);
    expect(Math.max(...files('logs').map((path) => statSync(path).size))).toBeLessThanOrEqual(2000);
    const numbers = files('logs').flatMap((path) => records(read(path)).map(({ n }) => n));
    expect(numbers).toEqual([...Array(1000).keys()].slice(-numbers.length));
  });

  it('goes on while the file cannot be written, and says how much is missing', async () => {
    const { log, output, state, files } = await open();
    writeFileSync(join(state, 'logs'), '');
    log.info({}, 'lost');
    await until(() => output.text.includes('Cannot write the log file'));
    rmSync(join(state, 'logs'));
    log.info({}, 'kept');
    await log.close();
    expect(records(read(files('logs')[0]))).toMatchObject([
      { msg: expect.stringContaining('1 log line could not be written') },
      { msg: 'kept' },
    ]);
  });
});

describe('first-failure reports', () => {
  const failed = (file, number, cause) => ({
    title: 'ProcessFailed',
    contents: `Process ${number} for ${file} failed: Cannot write /out/${file}: ${cause}`,
    fields: { file, number, rule: 'r' },
    source: 'dropgate',
  });

  it('hold the stack and the recent lines, and no secret', async () => {
    const { log, files } = await open();
    log.info({}, 'just before, with hunter22');
    log.snap(new TypeError('hunter22 is not a function'));
    const [report] = files('snaps').map(read);
    expect(report).toMatch(/TypeError: \*\*\* is not a function\n +at .*create-log\.test\.ts[\s\S]*just before/);
    expect(report).not.toContain('hunter22');
  });

  it('are one for each cause, whatever the file, also after a restart', async () => {
    const { log, files, state } = await open();
    for (const [number, file] of ['a.csv', 'pay roll.csv', 'e', 'east/c'].entries())
      log.snap(failed(file, number, 'the disk is full'));
    (await open({ state })).log.snap(failed('z.csv', 99, 'the disk is full'));
    expect(files('snaps').map(read)).toEqual([expect.stringContaining('Process 0 for a.csv')]);
    log.snap(failed('a.csv', 5, 'permission denied'));
    expect(files('snaps')).toHaveLength(2);
  });

  it('stay within their cap, and a storm does not push out its own first one', async () => {
    const { log, files, state } = await open({ snaps: 3 });
    for (const cause of ['first', 'x', 'y', 'z', 'w']) log.snap(failed('a.csv', 1, cause));
    expect(files('snaps').map(read).join()).toContain('a.csv: first');
    (await open({ snaps: 3, state })).log.snap(failed('a.csv', 1, 'later'));
    expect(files('snaps')).toHaveLength(3);
    expect(files('snaps').map(read).join()).toContain('a.csv: later');
  });
});
