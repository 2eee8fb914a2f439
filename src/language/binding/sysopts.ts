import type { Transform } from '../../model/steps.ts';
import type { Piece } from '../../model/work.ts';
import { CODEPAGE_NAMES, codepageName } from '../codepage-names.ts';
import type { Conversion } from '../program.ts';
import { quoted, type Report, suggestion } from '../report.ts';
import { bindPath } from './bind-path.ts';
import { readTransforms, TRANSFORM_SYSOPTS } from './bind-transform.ts';
import { outline } from './outline.ts';
import { UNKNOWN } from './scope.ts';
import { defined, type Format, knownText, oneOf, readAs, type Settings, wholeNumber, yesOrNo } from './settings.ts';

export interface Sysopts {
  conversion: Conversion;
  mode?: number;
  pipe?: boolean;
  transform: Transform[];
}

const KNOWN = 'datatype strip.blanks line.end record.length xlate xlate.tbl codepage permiss pipe precomp'
  .split(' ')
  .concat(TRANSFORM_SYSOPTS);
const SPELLINGS = new Map([
  ...KNOWN.map((key): [string, string] => [key.replace('.', ''), key]),
  ['lrecl', 'record.length'],
  ['eol', 'line.end'],
  ['permissions', 'permiss'],
]);
/** `key=value`, `key=(list)` or `key(value)`, between colons or blanks. */
const OPTION =
  /[\s:,]*([a-z][\w.-]*)\s*(?:=?\s*\(([^()]*)\)|=\s*(?:'([^']*)'|"([^"]*)"|((?:[^\s:]|:(?=[\\/])| +(?=[^\s:=(]+:))*)))/iy;

const DATATYPE = oneOf({ text: 'text', binary: 'binary', vb: 'vb' } as const);
const LINE_END = oneOf({ lf: 'lf', crlf: 'crlf', nl: 'nl' } as const);
const MODE: Format<number> = {
  expected: 'an octal mode such as 640',
  read: (text) => (/^0?[0-7]{3}$/.test(text) ? Number.parseInt(text, 8) : undefined),
};
const CODEPAGES: Format<string[]> = {
  expected: `one name or (SOURCE,TARGET), out of ${CODEPAGE_NAMES.join(', ')}`,
  read(text) {
    const names = text.split(/[\s,]+/).map(codepageName);
    return names.length <= 2 && names.every((name) => name !== undefined) ? names : undefined;
  },
};

/** The sysopts of one side of a copy, in any platform's spelling. */
export function readSysopts(clause: Settings): Sysopts {
  const { report } = clause.context;
  const at = clause.get('sysopts')?.value?.at ?? clause.at;
  const options = splitOptions(clause.pieces('sysopts') ?? [], at, report);
  const read = <T>(key: string, format: Format<T>): T | undefined =>
    readAs(format, key, knownText(options.get(key)), at, report);
  const table = options.get('xlate.tbl');
  if (read('precomp', yesOrNo)) {
    report.error(
      at,
      'precomp=yes needs a format that dropgate cannot expand. Send the file as it is, with "compress".',
    );
  }
  const conversion = defined({
    datatype: read('datatype', DATATYPE),
    stripBlanks: read('strip.blanks', yesOrNo),
    lineEnd: read('line.end', LINE_END),
    recordLength: read('record.length', wholeNumber(1, 1024 * 1024)),
    xlate: read('xlate', yesOrNo),
    xlateTable: table && bindPath(table, 'pnode', at, clause.context),
    codepage: read('codepage', CODEPAGES),
  });
  return {
    conversion,
    mode: read('permiss', MODE),
    pipe: read('pipe', yesOrNo),
    transform: readTransforms(options, at, clause.context),
  };
}

function splitOptions(pieces: Piece[], at: number, report: Report): Map<string, Piece[]> {
  const options = new Map<string, Piece[]>();
  const { text: spaced, fill } = outline(pieces);
  const text = spaced.replace(/\s{2,}/g, ' ');
  let done = 0;
  for (OPTION.lastIndex = 0; ; done = OPTION.lastIndex) {
    const match = OPTION.exec(text);
    if (match === null) break;
    const written = match[1]?.toLowerCase() ?? '';
    const key = SPELLINGS.get(written.replace(/[._-]/g, ''));
    if (key === undefined) {
      const hint = written.startsWith('s3.') ? ' S3 is set up under "partners".' : suggestion(written, KNOWN);
      report.warn(at, `The sysopt ${quoted(written)} has no effect here.${hint}`);
    } else if (options.has(key)) report.error(at, `The sysopt "${key}" is given twice. Remove one of them.`);
    else options.set(key, fill(match[2] ?? match[3] ?? match[4] ?? match[5] ?? ''));
  }
  const rest = text.slice(done).replace(/^[\s:,;]+/, '');
  if (rest !== '' && !fill(rest).includes(UNKNOWN)) {
    const word = knownText(fill(rest.split(/[\s:=]/)[0] ?? '')) ?? '';
    report.error(at, `These sysopts cannot be read from ${quoted(word)} on. Write ":key=value:key=value:".`);
  }
  return options;
}
