import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FollowedFile } from '../../../src/agent/logs/followed-file.ts';
import { scratch } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { contextFor, fakeCore } from '../fake-core.ts';

function setUp(files = { 'app.log': '' }, more = {}) {
  const folder = scratch(files);
  const core = fakeCore();
  const context = contextFor(core);
  const at = (name) => join(folder, name);
  const path = at('app.log');
  // Files are dated by a clock of the test's own, so that no two changes fall into one tick.
  let clock = Math.ceil(Date.now() / 1000);
  const touch = (name) => fs.utimesSync(at(name), ++clock, clock);
  let rotations = 0;
  const log = {
    core,
    context,
    at,
    path,
    append(text, name = 'app.log') {
      fs.appendFileSync(at(name), text);
      touch(name);
    },
    rename(name = `app.log.${++rotations}`) {
      fs.renameSync(path, at(name));
      log.append('');
    },
    copyTruncate(name = `app.log.${++rotations}`) {
      log.append(fs.readFileSync(path), name);
      fs.truncateSync(path);
    },
    compress(name, keepTime) {
      const { mtime } = fs.statSync(at(name));
      log.append(gzipSync(fs.readFileSync(at(name))), `${name}.gz`);
      if (keepTime) fs.utimesSync(at(`${name}.gz`), mtime, mtime);
      fs.rmSync(at(name));
    },
    /** Starts a follower. Its `catchUp` reads all there is, and gives every title so far. */
    async start(patience = { eventMs: 1, lineMs: 1 }) {
      const settings = { name: 'app', path, start: 'ERROR (?<title>.*)', from: 'end', fault: false, ...more };
      const source = new FollowedFile(settings, context, patience);
      onTestFinished(() => source.close());
      await source.pass();
      source.catchUp = async () => {
        while ((await source.pass()).isBehind) await sleep(1);
        return core.titles();
      };
      return source;
    },
  };
  return log;
}

describe('a followed file', () => {
  it.each([
    ['end', ['new']],
    ['start', ['old', 'new']],
  ])('begins at the %s, and never with files that were rotated before', async (from, titles) => {
    const log = setUp({ 'app.log.1': 'ERROR older\n', 'app.log': 'ERROR old\n' }, { from });
    const follower = await log.start();
    log.append('ERROR new\n');
    expect(await follower.catchUp()).toEqual(titles);
    expect(log.core.events.at(-1)).toMatchObject({
      contents: 'ERROR new',
      source: 'log:app',
      fields: { file: log.path },
    });
  });

  it('says that the file is missing, and reads it from the start when it comes', async () => {
    const log = setUp({});
    const follower = await log.start();
    expect((await follower.pass()).problem).toBe(`Cannot read ${log.path}: it does not exist (ENOENT)`);
    log.append('ERROR first\n');
    expect(await follower.catchUp()).toEqual(['first']);
    expect((await follower.pass()).problem).toBeUndefined();
  });

  it('says so when a folder stands in its place', async () => {
    const follower = await setUp({ 'app.log/': '' }).start();
    expect((await follower.pass()).problem).toContain('not a regular file');
  });

  it('keeps a stack trace whole that is written in pieces, across a restart', async () => {
    const log = setUp();
    const patient = { eventMs: 1e9, lineMs: 1e9 };
    let follower = await log.start(patient);
    for (const piece of ['ERR', 'OR a\n', '\tat b\n\ta', 't c\n']) {
      log.append(piece);
      await follower.pass();
      follower = await log.start(patient);
    }
    log.append('INFO next\n');
    await follower.catchUp();
    expect(log.core.events.map(({ contents }) => contents)).toEqual(['ERROR a\n\tat b\n\tat c']);
  });

  it('takes a last line that has no break, and not its rest as another', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR cut');
    expect(await follower.catchUp()).toEqual(['cut']);
    log.append(' ERROR rest\nERROR next\n');
    expect(await follower.catchUp()).toEqual(['cut', 'next']);
  });

  it('reads what the writer adds to the old file after a rotation', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR a\n');
    log.rename('app.log.1');
    await follower.catchUp();
    log.append('ERROR b\nno break', 'app.log.1');
    log.append('ERROR c\n');
    expect(await follower.catchUp()).toEqual(['a', 'b', 'c']);
  });

  it('reads a file to its end though it is deleted', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR a\n');
    fs.rmSync(log.path);
    log.append('ERROR b\n');
    expect(await follower.catchUp()).toEqual(['a', 'b']);
  });

  it('notices a truncation though the file has grown past the old place, and warns', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR a\n');
    await follower.catchUp();
    fs.writeFileSync(log.path, 'ERROR b\nERROR a\n');
    expect(await follower.catchUp()).toEqual(['a', 'b', 'a']);
    expect(log.context.warnings).toEqual([expect.stringContaining('was truncated or replaced')]);
  });

  it('reads on when the writer keeps its old place after a truncation', async () => {
    const log = setUp();
    const follower = await log.start();
    const fd = fs.openSync(log.path, 'w');
    fs.writeSync(fd, `${'INFO filler\n'.repeat(30_000)}ERROR a\n`);
    await follower.catchUp();
    log.copyTruncate();
    fs.writeSync(fd, 'ERROR b\n');
    fs.closeSync(fd);
    expect(await follower.catchUp()).toEqual(['a', 'b']);
  });

  it('repeats nothing when it has read past the end of the copy that a rotation made', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR a\n');
    log.append('ERROR a\n', 'app.log.1');
    log.append('ERROR b\n');
    fs.rmSync(log.at('app.log.1'));
    await follower.catchUp();
    fs.writeFileSync(log.at('app.log.1'), 'ERROR a\n');
    fs.writeFileSync(log.path, 'ERROR c\n');
    expect(await follower.catchUp()).toEqual(['a', 'b', 'c']);
  });

  it.each([
    ['app.log.2', 'app.log.1'],
    ['app.log-20260501', 'app.log-20260502'],
    ['app-2026-05-01.log', 'app-2026-05-02.log'],
  ])('reads %s, compressed, and %s, which were rotated while no agent ran', async (older, newer) => {
    const log = setUp();
    log.append(`ERROR before\n${'INFO filler\n'.repeat(20_000)}`);
    await (await log.start()).close();
    log.append(`${'INFO more\n'.repeat(40_000)}ERROR a\n`);
    log.rename(older);
    log.append('ERROR b\n');
    log.rename(newer);
    log.compress(older, false);
    log.append('ERROR of another log\n', 'app-audit.log');
    log.append('ERROR c\n');
    expect(await (await log.start()).catchUp()).toEqual(['a', 'b', 'c']);
  });

  it('goes on past a damaged compressed file', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('no gzip', 'app.log.1.gz');
    log.append('ERROR a\n');
    expect(await follower.catchUp()).toEqual(['a']);
  });

  it.each([
    ['with a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['as UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['as big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['in Windows-1252', (text) => Buffer.from(text.replace('€', '\x80'), 'latin1')],
    ['in colour', (text) => text.replaceAll('ERROR', '\x1b[31mERROR\x1b[0m')],
  ])('reads a log that was saved %s', async (_, save) => {
    const log = setUp(
      { 'app.log': save('ERROR café 5 €\n\tat a\nERROR b\n') },
      { from: 'start', start: '^ERROR .*[€b]$' },
    );
    await (await log.start()).catchUp();
    expect(log.core.events.map(({ contents }) => contents)).toEqual(['ERROR café 5 €\n\tat a', 'ERROR b']);
  });

  it('reads on past any bytes, in any encoding', async () => {
    const pieces = [
      '\xc3\xbc',
      '\xc3',
      '\xef\xbb\xbf',
      '\xff\xfe',
      '\0',
      '\x1b[',
      '\x1b]',
      '\x1a',
      '\r',
      '\xed\xa0\x80',
    ];
    const junk = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary-ascii' })), {
      size: 'medium',
    });
    await fc.assert(
      fc.asyncProperty(junk, async (parts) => {
        const log = setUp({ 'app.log': 'INFO\n' });
        const follower = await log.start();
        log.append(Buffer.from(`ERROR J\xc3\xbcrgen M\xc3\nINFO ${parts.join('')}\nERROR after\n`, 'latin1'));
        expect(await follower.catchUp()).toEqual(['Jürgen M\ufffd', 'after']);
        await follower.close();
      }),
      { seed: 13, numRuns: 40 },
    );
  });

  describe.each([
    ['UTF-8', (text) => Buffer.from(text)],
    ['UTF-16', (text) => Buffer.from(text, 'utf16le')],
    ['big-endian UTF-16', (text) => Buffer.from(text, 'utf16le').swap16()],
  ])('in %s', (_, encode) => {
    it('keeps the first line after a lone byte-order mark', async () => {
      const log = setUp({ 'app.log': encode('\ufeff') });
      const follower = await log.start();
      log.append(encode('ERROR a\r\nERROR b\r\n'));
      expect(await follower.catchUp()).toEqual(['a', 'b']);
    });

    it('reads on after a stray byte, and after a line in another encoding', async () => {
      const log = setUp({ 'app.log': encode('\ufeffINFO\r\n') });
      const follower = await log.start();
      const stray = Buffer.of(0x4d);
      for (const pieces of [
        [encode('ERROR cut'), stray, encode('\r\nERROR b\r\n')],
        [stray, encode('ERROR c\r\nERROR 上一ਊ一\r\n')],
        [Buffer.from('ERROR narrow\r\nERROR odd\r\n')],
        [encode('ERROR d\r\n')],
      ]) {
        log.append(Buffer.concat(pieces));
        await follower.catchUp();
      }
      expect(log.core.titles()).toEqual([expect.stringMatching(/^cutM?$/), 'b', 'c', '上一ਊ一', 'narrow', 'odd', 'd']);
    });

    it.each([4096, 3_000_000])('follows a file of %i zeros that is filled from the front', async (size) => {
      const log = setUp({ 'app.log': encode('ERROR old\n') });
      let end = fs.statSync(log.path).size;
      fs.truncateSync(log.path, size);
      const follower = await log.start();
      const fd = fs.openSync(log.path, 'r+');
      for (const title of 'abc') {
        const line = encode(`ERROR ${title}\n`);
        end += fs.writeSync(fd, line, 0, line.length, end);
        await follower.catchUp();
      }
      fs.closeSync(fd);
      expect(log.core.titles()).toEqual(['a', 'b', 'c']);
      expect(log.context.warnings).toEqual([]);
    });
  });

  it('raises the same error again when a job writes its log anew, but not at a touch or a chmod', async () => {
    const log = setUp();
    const follower = await log.start();
    for (const runs of [1, 2, 3]) {
      await sleep(20);
      fs.writeFileSync(log.path, 'starting\nERROR same\n');
      expect(await (runs === 3 ? await log.start() : follower).catchUp()).toHaveLength(runs);
    }
    log.append('');
    await follower.catchUp();
    fs.chmodSync(log.path, 0o600);
    expect(await follower.catchUp()).toHaveLength(3);
  });

  it.each([
    ['app-1.log', 'app-2.log', 'INFO\n'],
    ['app.2.log', 'app.1.log', ''],
  ])('reads %s and %s once the log has been seen to take such a name', async (older, newer, text) => {
    const log = setUp({ 'app.log': text });
    await (await log.start()).close();
    log.append('ERROR a\n');
    log.rename(older);
    log.append('ERROR b\n');
    log.rename(newer);
    log.append('ERROR c\n');
    expect(await (await log.start()).catchUp()).toEqual(['a', 'b', 'c']);
  });

  it("leaves alone another worker's numbered log", async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('ERROR a\n');
    await follower.catchUp();
    log.append('ERROR of worker 2\n', 'app-2.log');
    log.rename();
    log.append('ERROR b\n');
    expect(await follower.catchUp()).toEqual(['a', 'b']);
  });

  it('follows a link whose file is rotated in its own folder, and then is another, while no agent runs', async () => {
    const log = setUp({ 'pod/0.log': 'INFO\n' });
    fs.symlinkSync('pod/0.log', log.path);
    await (await log.start()).close();
    log.append('ERROR a\n');
    fs.renameSync(log.at('pod/0.log'), log.at('pod/0.log.20260501-120000'));
    log.append('ERROR b\n');
    const follower = await log.start();
    expect(await follower.catchUp()).toEqual(['a', 'b']);
    await follower.close();
    log.append('ERROR c\n');
    fs.rmSync(log.path);
    fs.symlinkSync('pod/1.log', log.path);
    log.append('ERROR d\n');
    expect(await (await log.start()).catchUp()).toEqual(['a', 'b', 'c', 'd']);
  });

  it("makes no event of a dropgate's line about an event", async () => {
    const log = setUp();
    const follower = await log.start();
    log.append('host app[7]: {"level":"info","time":"2026-05-01T00:00:00.000Z","pid":7,"event":1,"title":"ERROR a"}\n');
    log.append('ERROR b\n');
    expect(await follower.catchUp()).toEqual(['b']);
  });

  it('looks seldom while it is idle, and is woken by a write', async () => {
    const log = setUp();
    const follower = await log.start();
    let wakes = 0;
    follower.wakeBy(() => wakes++);
    await until(async () => wakes > 0 && (await follower.pass()).waitMs === 3000);
    wakes = 0;
    log.append('ERROR a\n');
    await until(() => wakes > 0);
  });

  it('keeps 30 of the accents on one letter', async () => {
    const log = setUp();
    const follower = await log.start();
    log.append(`ERROR x${'\u0301\u0316'.repeat(30_000)}y\n`);
    expect((await follower.catchUp()).map(({ length }) => length)).toEqual([32]);
  });

  it('cuts an endless line or trace, and loses none of a thousand events after them', async () => {
    const log = setUp();
    const follower = await log.start();
    const many = Array.from({ length: 1200 }, (_, index) => `n${index}`);
    log.append(`${'x'.repeat(400_000)}\nERROR deep\n${'\tat a.b.C.d(C.java:1)\n'.repeat(20_000)}`);
    log.append(many.map((title) => `ERROR ${title}\n`).join(''));
    expect(await follower.catchUp()).toEqual(['deep', ...many]);
  });

  it('raises each event once and in order, whatever mix of rotations, restarts, outages and agents', async () => {
    const steps = [
      'write',
      'write',
      'write',
      'pass',
      'pass',
      'other',
      'catch up',
      'rename',
      'copy',
      'gzip',
      'restart',
      'away',
      'lost',
    ];
    await fc.assert(
      fc.asyncProperty(fc.array(fc.constantFrom(...steps), { minLength: 10, maxLength: 30 }), async (plan) => {
        const log = setUp();
        let follower = await log.start();
        const other = await log.start();
        const written = [];
        for (const step of plan) {
          if (step === 'write')
            log.append(`INFO ${written.push(`n${written.length}`)}\nERROR ${written.at(-1)}\n\tat a\n`);
          else if (step === 'other') await other.pass();
          else if (step === 'catch up') await follower.catchUp();
          else if (step === 'rename') log.rename();
          else if (step === 'copy') log.copyTruncate();
          else if (step === 'restart') follower = await follower.close().then(() => log.start());
          else if (step === 'gzip') {
            for (const name of fs.readdirSync(log.at('')).filter((one) => /\d$/.test(one))) log.compress(name, true);
          } else {
            log.core.away = { away: true, lost: 'answers', pass: false }[step];
            await follower.pass().catch((error) => expect(error.message).toContain('away'));
            log.core.away = false;
          }
        }
        expect(await follower.catchUp()).toEqual(written);
        await Promise.all([follower.close(), other.close()]);
      }),
      { seed: 6, numRuns: 60 },
    );
  });
});
