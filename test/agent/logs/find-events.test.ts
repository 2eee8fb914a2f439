import { describe, expect, it } from 'vitest';
import { compilePatterns, findEvents } from '../../../src/agent/logs/find-events.ts';
import { linesOf } from '../../../src/agent/logs/lines.ts';

const find = (text, settings, finished = 'event') =>
  findEvents(linesOf(Buffer.from(text), 'bytes'), compilePatterns(settings), finished);
const contents = (text, settings) => find(text, settings).events.map(({ lines }) => lines.join('\n').trimEnd());

const traces = {
  Java: 'java.lang.IllegalStateException: no\n\tat a.B.c(B.java:1)\nCaused by: java.lang.IndexOutOfBoundsException: 3\n\tat a.B.d(B.java:2)\n\t... 4 more',
  '.NET':
    'System.IndexOutOfRangeException: outside\n ---> System.Exception: inner\n   at A.B() in b.cs:line 3\n   --- End of inner exception stack trace ---\n--- End of stack trace from previous location ---\n   at A.C()',
  Node: "Error [ERR_X]: no\n    at f (a.js:1:1) {\n  code: 'ERR_X'\n}",
  Python:
    'Traceback (most recent call last):\n  File "a.py", line 1\n    f()\nKeyError: 1\n\nDuring handling of the above exception, another exception occurred:\n\nTraceback (most recent call last):\n  File "a.py", line 3\napp.Refused: no',
  Go: '\ngoroutine 1 [running]:\nmain.(*T).f(0x1)\n\t/a/main.go:8 +0x1d\nmain.main()\n\t/a/main.go:3 +0x2',
};

describe('events in a log', () => {
  it.each(Object.entries(traces))('takes a %s stack trace as the contents, and no more', (_, trace) => {
    const log = `INFO before\nERROR one\n${trace}\n\nINFO between\n  indented\nERROR two\n`;
    expect(contents(log, { start: '^ERROR' })).toEqual([`ERROR one\n${trace}`, 'ERROR two']);
  });

  it('keeps a cause with its exception, and two exceptions apart, when the pattern matches them all', () => {
    const log = `${traces.Java}\n${traces.Java}\nOneException: a\nOneException: b\n`;
    expect(contents(log, { start: 'Exception' })).toEqual([
      traces.Java,
      traces.Java,
      'OneException: a',
      'OneException: b',
    ]);
    expect(contents(`${traces.Python}\n${traces.Python}\n`, { start: '^Traceback' })).toEqual([
      traces.Python,
      traces.Python,
    ]);
  });

  it('lets `continues` say which lines belong, but never swallow a start', () => {
    const log = 'E 1\n> a\n\tb\nE 2\n> c\nE 3\n';
    expect(contents(log, { start: '^E', continues: '^[>E]' })).toEqual(['E 1\n> a', 'E 2\n> c', 'E 3']);
  });

  it('takes the title from its group, or else the line', () => {
    const { events } = find('10:00 ERROR disk full\n10:01 fatal\n', { start: '(?i)error (?<title>.*)|FATAL' });
    expect(events.map(({ title }) => title)).toEqual(['disk full', '10:01 fatal']);
  });

  it('leaves unread what may still grow', () => {
    const settings = { start: 'ERROR' };
    expect(find('ok\nERROR a\n\tat b\n', settings, 'nothing')).toEqual({ events: [], used: 3 });
    expect(find('ok\nERROR a\n\tat b', settings, 'event')).toEqual({ events: [], used: 3 });
    expect(find('ok\nERR', settings, 'line')).toEqual({ events: [], used: 3 });
    expect(find('ok\nERROR', settings, 'line')).toMatchObject({ events: [{ title: 'ERROR' }], used: 8 });
  });
});
