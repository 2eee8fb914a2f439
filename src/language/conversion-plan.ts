import type { Problem } from '../base/fault.ts';
import type { Conversion } from './program.ts';

// What the sysopts of a copy's two sides mean together. `check` and the converter both ask here.

export type Layout =
  /** A source's lines may end either way, unless it says which. */
  { kind: 'lines'; end?: Conversion['lineEnd'] } | { kind: 'fixed'; length: number } | { kind: 'vb' };

export interface ConversionPlan {
  /** Left out where the file is not split into records. */
  records?: { source: Layout; target: Layout; stripBlanks: boolean };
  codepages?: { source: string; target: string };
}

const shapesRecords = (side: Conversion): boolean => side.lineEnd !== undefined || side.recordLength !== undefined;
const translates = (side: Conversion): boolean => side.xlate === true || side.xlateTable !== undefined;

function layoutOf(side: Conversion, other: Conversion): Layout {
  if (side.recordLength !== undefined) return { kind: 'fixed', length: side.recordLength };
  const staysBlocked = other.datatype === 'vb' && side.datatype !== 'text' && side.lineEnd === undefined;
  return side.datatype === 'vb' || staysBlocked ? { kind: 'vb' } : { kind: 'lines', end: side.lineEnd };
}

export function planConversion(from: Conversion, to: Conversion): ConversionPlan {
  const sides = [from, to];
  const stripBlanks = sides.some((side) => side.stripBlanks);
  const isText = stripBlanks || sides.some((side) => side.datatype === 'text');
  const isBinary = sides.some((side) => side.datatype === 'binary');
  const hasRecords =
    sides.some(shapesRecords) || (!isBinary && (isText || sides.some((side) => side.datatype === 'vb')));
  const plan: ConversionPlan = {};
  if (hasRecords) plan.records = { source: layoutOf(from, to), target: layoutOf(to, from), stripBlanks };
  if (from.codepage || to.codepage) {
    plan.codepages = {
      source: from.codepage?.[0] ?? to.codepage?.at(-2) ?? 'UTF-8',
      target: to.codepage?.at(-1) ?? from.codepage?.[1] ?? 'UTF-8',
    };
  }
  return plan;
}

export function conversionConflicts(
  from: Conversion,
  to: Conversion,
  appends = false,
): Pick<Problem, 'severity' | 'message'>[] {
  const sides = [from, to];
  const { records, codepages } = planConversion(from, to);
  const isBlocked = sides.some((side) => side.datatype === 'vb');
  const between = [from.codepage?.[1], to.codepage?.at(-2)];
  const checks: [boolean, Problem['severity'], string][] = [
    [!!codepages && sides.some(translates), 'error', '"codepage" and "xlate" would both translate. Keep one of them.'],
    [
      isBlocked && (!!codepages || sides.some(translates)),
      'error',
      'datatype=vb is never translated. Remove "codepage" and "xlate", or translate in a second copy.',
    ],
    [
      sides.some((side) => [side.lineEnd, side.recordLength, side.datatype === 'vb'].filter(Boolean).length > 1),
      'error',
      'One file cannot have two of line.end, record.length and datatype=vb. Keep one on each side.',
    ],
    [
      !codepages && !sides.some(translates) && sides.some((side) => side.lineEnd === 'nl'),
      'error',
      'line.end=nl is the line end of EBCDIC. Say which page that is, with "codepage".',
    ],
    [
      between.every(Boolean) && between[0] !== between[1] && `${from.codepage}` !== `${to.codepage}`,
      'error',
      'The two sides disagree on the codepage between them. Write codepage=(SOURCE,TARGET) once.',
    ],
    [
      appends && codepages?.target === 'UTF-16' && records?.target.kind !== 'fixed',
      'error',
      'Each append in UTF-16 would put a byte-order mark inside the text. Name UTF-16LE or UTF-16BE, which have none.',
    ],
    [
      !records && sides.some((side) => side.stripBlanks),
      'warning',
      '"strip.blanks" has no effect with datatype=binary: the bytes are not split into lines.',
    ],
    [
      !records && sides.some((side) => side.datatype === 'text' || side.datatype === 'vb'),
      'warning',
      'One side says datatype=binary, so the other side\'s "datatype" has no effect.',
    ],
  ];
  return checks.filter(([applies]) => applies).map(([, severity, message]) => ({ severity, message }));
}
