import { resolve } from 'node:path';
import { escapeGlob } from '../../base/glob.ts';
import { readTextFile } from '../../base/text.ts';
import { type TestMode, testModeFields } from '../../model/test-mode.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { displayPath } from '../sources.ts';
import type { Context } from './context.ts';

const fieldOfLetter = { P: 'process', N: 'partner', S: 'submitter' } as const;

export function buildTestMode(written: WrittenConfiguration, context: Context): TestMode | undefined {
  const { testMode } = written;
  const { report, folder } = context;
  if (!testMode || report.isDamaged(testMode)) return undefined;
  if (written.core) return report.error(written, 'testMode', 'The core runs the work, so set "testMode" there.');
  const { only, except, otherwise, table } = testMode;
  if ([only, except, table].filter((given) => given !== undefined).length !== 1) {
    return report.error(
      written,
      'testMode',
      '"testMode" needs one of "only", "except" and "table". To turn it off, remove it.',
    );
  }
  if (table !== undefined) {
    if (otherwise) report.error(testMode, 'otherwise', "The table's first line says that. Remove this.");
    const path = resolve(folder, table);
    report.files.add(path);
    const text = report.attempt(testMode, 'table', () => readTextFile(path));
    return text === undefined ? undefined : readTable(text, displayPath(path), context);
  }
  const filter = only ?? except ?? {};
  const patterns = testModeFields.flatMap((field) => (filter[field] ?? []).map((glob) => ({ field, glob })));
  if (except && patterns.length === 0) report.error(testMode, 'except', 'This names nothing, so all work would run.');
  return {
    runs: only ? 'only' : 'except',
    patterns,
    otherwise: otherwise === 'flush' ? 'flush' : 'hold',
    inbound: filter.partner !== undefined,
  };
}

/** One entry a line: E and a fate, or D; I or X; patterns; L. */
function readTable(text: string, file: string, { report }: Context): TestMode | undefined {
  const all = text.split(/\r\n?|\n/).map((excerpt, index) => ({ excerpt, entry: excerpt.trim(), line: index + 1 }));
  const lines = all.filter(({ entry }) => entry !== '' && !entry.startsWith('*'));
  const refuse = (at: number, message: string): undefined => {
    const { line, excerpt } = lines[at] ?? (all.at(-1) as (typeof all)[number]);
    report.add({ severity: 'error', file, line, column: 1, message, excerpt });
    return undefined;
  };
  const first = lines[0]?.entry.toUpperCase().replace(/\s/g, '') ?? '';
  if (/^D[HRF]?$/.test(first)) return { runs: 'only', patterns: [], otherwise: 'hold', inbound: true };
  if (!/^E[HRF]?$/.test(first)) return refuse(0, 'The table must start with EH, ER or EF, or with D.');
  const second = lines[1]?.entry.toUpperCase();
  if (second !== 'I' && second !== 'X')
    return refuse(1, 'This must be I, to run only what matches, or X, to keep that back.');
  const end = lines.findIndex(({ entry }) => entry.toUpperCase() === 'L');
  if (end < 0) return refuse(lines.length, 'The table must end with a line that holds L. Has it been cut short?');
  const patterns: TestMode['patterns'] = [];
  for (let at = 2; at < end; at++) {
    const [, letter = '', name = ''] = /^([PNS])\s*(\S.*)$/i.exec(lines[at]?.entry ?? '') ?? [];
    const field = fieldOfLetter[letter.toUpperCase() as keyof typeof fieldOfLetter];
    if (!field) return refuse(at, 'This must be P and a Process, N and a node, or S and a submitter.');
    patterns.push({ field, glob: name.split('*').map(escapeGlob).join('*') });
  }
  return {
    runs: second === 'I' ? 'only' : 'except',
    patterns,
    otherwise: first === 'EF' ? 'flush' : 'hold',
    inbound: true,
  };
}
