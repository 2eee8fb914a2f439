import type { Written, WrittenMap } from '../../api/editing.ts';
import { type Conversion, folderPath } from './convert-watches.ts';
import { ANY_IN_NAME, globsFor, withinFolder } from './patterns.ts';
import { Fields } from './read-export.ts';

// A criterion that is not understood is written out as it stands, so that `check` refuses it. Leaving it out, or
// disabling its rule, would send files to another Process.

interface Value {
  operator: string;
  text: string;
}

const OPERATOR_WORD = 'MATCH|CONTAIN|START|END|GREATER|LESS|EQUAL|GT|LT|EQ';
const NEXT_VALUE = new RegExp(String.raw`\s*[,;|\n]\s*(?=[A-Z_ ]{0,12}(?:${OPERATOR_WORD})[A-Z_ ]{0,12}\|)`, 'i');

const nameOperators: [RegExp, (text: string) => { pattern: string; negated?: boolean }][] = [
  [/^MATCH(ES)?$/, (text) => ({ pattern: withinFolder(text) })],
  [/^(NO|NOT|DOESNOT)MATCH(ES)?$/, (text) => ({ pattern: withinFolder(text), negated: true })],
  [/^CONTAINS?$/, (text) => ({ pattern: `*${text}*` })],
];

const sizeOperators: [RegExp, string][] = [
  [/^(GREATER(THAN)?|GT|>)$/, '>'],
  [/^(LESS(THAN)?|LT|<)$/, '<'],
  [/^(EQUALS?(TO)?|EQ|=)$/, '='],
];

export function convertCriteria(fields: Fields, conversion: Conversion, note: (text: string) => void): WrittenMap {
  const notUnderstood = ({ operator, text }: Value): void =>
    note(
      `the criterion "${operator && `${operator}|`}${text}" is not understood. Rewrite it: until then the rule is refused.`,
    );
  const when: WrittenMap = {};
  const onPath: WrittenMap[] = [];

  const folders = valuesOf(fields, 'filePath').flatMap((value) => splitFolders(value, conversion));
  const watches = folders.map((value) => watchNamed(value, conversion));
  if (watches.length > 0 && !watches.includes(undefined)) when.watch = oneOrList([...new Set(watches as string[])]);
  else if (folders.length > 0) {
    const globs = folders.map((value) => folderGlobs(value, conversion));
    const unknown = folders.find((_value, at) => globs[at] === undefined);
    if (unknown) notUnderstood(unknown);
    onPath.push(unknown ? asItStands(unknown) : { matches: oneOrList((globs as string[][]).flat()) });
  }

  for (const value of valuesOf(fields, 'fileName')) {
    const read = nameOperators.find(([operator]) => operator.test(value.operator))?.[1];
    const meaning = read?.(conversion.here(value.text));
    if (!meaning) notUnderstood(value);
    else if (!meaning.negated && !/^([a-z]:)?[/*?]/i.test(meaning.pattern)) {
      note(`"${value.text}" is compared with the whole path, so it matches no file, as it did before.`);
    }
    if (!read || !meaning) {
      onPath.push(asItStands(value));
      continue;
    }
    const globs = globsFor(read(conversion.slashed(value.text)).pattern, meaning.pattern, conversion);
    onPath.push({ [meaning.negated ? 'notMatches' : 'matches']: oneOrList(globs) });
  }
  const [only] = onPath;
  if (only) when.fullPath = onPath.length > 1 ? { all: onPath } : (only.matches ?? only);

  const sizes = valuesOf(fields, 'fileSize').map((value) => {
    const sign = sizeOperators.find(([operator]) => operator.test(value.operator))?.[1];
    if (sign === undefined) notUnderstood(value);
    return sign === undefined ? `${value.operator}|${value.text}` : `${sign} ${value.text}`;
  });
  if (sizes.length > 0) when.size = oneOrList(sizes);

  const nested = new Fields(fields.value('matchCriterion'));
  const unread = nested.unread().map((key) => [key, nested.text(key)]);
  for (const [key, text = ''] of unread) {
    note(
      `its "${key}" is in a form that is not known. Write its criteria under "when": until then the rule is refused.`,
    );
    when[`unknown ${key}`] = text.slice(0, 10_000);
  }
  return when;
}

function valuesOf(fields: Fields, kind: string): Value[] {
  const written = fields.value(`${kind}Keyvalues`) ?? [];
  const isEnabled = fields.flag(`${kind}Enabled`);
  if (isEnabled === false) return [];
  const values = (Array.isArray(written) ? written : [written])
    .flatMap((entry) => (typeof entry === 'string' ? entry : JSON.stringify(entry)).split(NEXT_VALUE))
    .filter((entry) => entry.trim() !== '')
    .map((entry) => {
      const bar = entry.indexOf('|');
      const operator = entry.slice(0, Math.max(bar, 0)).toUpperCase();
      return { operator: operator.replace(/[\s_-]/g, ''), text: entry.slice(bar + 1).trim() };
    });
  return isEnabled && values.length === 0 ? [{ operator: '', text: `${kind}Enabled with no value` }] : values;
}

/** Several folders after one operator. */
function splitFolders(value: Value, conversion: Conversion): Value[] {
  const isListed = (text: string): boolean =>
    conversion.folders.some(({ path }) => path === folderPath(text, conversion));
  const parts = isListed(value.text) ? [value.text] : value.text.split(/\s*[,;|]\s*(?=[/\\]|[a-z]:[/\\])/i);
  return parts.map((text) => ({ ...value, text }));
}

function watchNamed({ operator, text }: Value, conversion: Conversion): string | undefined {
  const path = folderPath(text, conversion);
  return /^MATCH(ES)?$/.test(operator) ? conversion.folders.find((one) => one.path === path)?.watch : undefined;
}

function folderGlobs({ operator, text }: Value, conversion: Conversion): string[] | undefined {
  const path = folderPath(text, conversion);
  const read = nameOperators.find(([known]) => known.test(operator))?.[1];
  if (!read || read(path).negated) return undefined;
  const recursive = conversion.folders.some((folder) => folder.path === path && folder.recursive);
  const [before, after] = [conversion.slashed(text).replace(/(?<=.)\/+$/, ''), path].map(
    (folder) => `${read(folder).pattern}/${recursive ? '*' : ANY_IN_NAME}`,
  ) as [string, string];
  return globsFor(before, after, conversion);
}

function asItStands({ operator, text }: Value): WrittenMap {
  return { [`unknown ${operator}`.trim()]: text };
}

function oneOrList(values: string[]): Written {
  return values.length === 1 ? (values[0] as string) : values;
}
