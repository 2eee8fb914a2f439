import { quoted, type Report } from '../report.ts';
import { checkParameters } from './check-parameters.ts';
import type { Token } from './tokens.ts';
import { type Condition, type List, type Operator, type Parameter, type Statement, writtenText } from './tree.ts';
import { usualSpelling } from './vocabulary.ts';

/** A keyword with its label and all that follows it, up to the next statement. */
export interface Phrase {
  label?: Token;
  keyword: Token;
  rest: Token[];
}

const KEYWORDS = new Set('process proc copy run submit symbol if else eif endif goto exit pend ;'.split(' '));
/** These need more words, so before another keyword they are that one's label. */
const INCOMPLETE = new Set(['copy', 'run', 'submit', 'symbol']);
const NEVER_LABELS = new Set(['pnode', 'snode', 'compress', 'extended', 'then']);

const isKeyword = (token: Token | undefined): boolean => !!token && !token.assigned && KEYWORDS.has(token.key);

export const isProcessKeyword = (token: Token): boolean => token.key === 'process' || token.key === 'proc';

function isLabel(token: Token, next: Token | undefined, current: Phrase | undefined): boolean {
  if (token.value !== undefined || token.key.startsWith('&') || !next || !isKeyword(next)) return false;
  if (next.key === ';' || token.key === ';') return false;
  if (isProcessKeyword(next)) return true;
  if (isKeyword(token)) return INCOMPLETE.has(token.key);
  const completesRun = current?.keyword.key === 'run' && current.rest.length === 0;
  return !completesRun && !(isFlag(token.key) && takesFlags(current));
}

/** "local" and "remote" name a side on Windows, but are likelier as labels. */
const isFlag = (key: string): boolean => NEVER_LABELS.has(usualSpelling(key)) && !/^(?:local|remote)$/.test(key);
const takesFlags = (phrase: Phrase | undefined): boolean => /^(?:copy|run|if)$/.test(phrase?.keyword.key ?? '');

/** Line breaks mean nothing, so a statement ends where the next label or keyword begins. */
export function splitPhrases(tokens: Token[]): { before: Token[]; phrases: Phrase[] } {
  const before: Token[] = [];
  const phrases: Phrase[] = [];
  let label: Token | undefined;
  tokens.forEach((token, index) => {
    const current = phrases.at(-1);
    const isTarget = current?.keyword.key === 'goto' && current.rest.length === 0 && token.key !== ';';
    if (isTarget) current.rest.push(token);
    else if (label === undefined && isLabel(token, tokens[index + 1], current)) label = token;
    else if (!isKeyword(token)) (current?.rest ?? before).push(token);
    else {
      const attached = token.value && token.key !== 'if' ? [{ ...token, key: '', written: '(' }] : [];
      phrases.push({ label, keyword: token, rest: attached });
      label = undefined;
    }
  });
  return { before, phrases };
}

export function readStatement({ label, keyword, rest }: Phrase, report: Report): Statement | undefined {
  const writtenLabel = label?.written.replace(/:$/, '');
  const placed = {
    ...(writtenLabel && { label: writtenLabel.toUpperCase(), writtenLabel }),
    at: keyword.at,
    line: report.lineOf(keyword.at),
  };
  switch (keyword.key) {
    case 'copy': {
      const copy = readCopy(keyword, rest, report);
      return { kind: 'copy', ...placed, ...copy };
    }
    case 'run': {
      const kind = rest[0]?.key;
      if (kind !== 'task' && kind !== 'job') report.error(keyword.at, 'Write "run task" or "run job".');
      if (kind !== 'task' && kind !== 'job') return { kind: 'task', ...placed, parameters: [] };
      return { kind, ...placed, parameters: checkParameters(runParameters(rest), kind, report) };
    }
    case 'submit':
    case 'symbol':
      if (rest.length === 0) report.error(keyword.at, `"${keyword.key}" needs ${NEEDS[keyword.key]}.`);
      return { kind: keyword.key, ...placed, parameters: checkParameters(rest, keyword.key, report) };
    case 'if':
      expectNothing(rest[0]?.key === 'then' ? rest.slice(1) : rest, 'then', report);
      return { kind: 'if', ...placed, condition: readCondition(keyword, report) };
    case 'goto':
      expectNothing(rest.slice(1), 'goto', report);
      if (rest[0] === undefined) return report.error(keyword.at, '"goto" needs the label of a later step.');
      return { kind: 'goto', ...placed, target: rest[0].written.toUpperCase() };
    case 'else':
    case 'exit':
    case 'pend':
      expectNothing(rest, keyword.key, report);
      return { kind: keyword.key, ...placed };
    case 'eif':
    case 'endif':
      expectNothing(rest, keyword.key, report);
      return { kind: 'eif', ...placed };
    default:
      return report.error(keyword.at, 'A file holds one Process. Move this one to a file of its own.');
  }
}

const NEEDS = { submit: 'file=NAME', symbol: '&NAME=VALUE' };

function expectNothing([extra]: Token[], after: string, report: Report): void {
  if (extra === undefined) return;
  const statements = 'copy, run task, run job, submit, symbol, if, else, eif, goto, exit or pend';
  report.error(extra.at, `${quoted(extra.written)} cannot follow "${after}". A statement starts with ${statements}.`);
}

/** `(pgm=UNIX)` may follow `task` or the node. Its parentheses mean nothing. */
function runParameters(tokens: Token[]): Parameter[] {
  return tokens.flatMap((token, index): Parameter[] => {
    const itself = index === 0 || token.key === '' ? [] : [{ key: token.key, at: token.at }];
    const holdsProgram = !token.assigned && (index === 0 || /^(?:[ps]node|local|remote|&.*|)$/.test(token.key));
    if (holdsProgram && token.value?.kind === 'list') return [...itself, ...token.value.items];
    return index === 0 ? [] : [token];
  });
}

function readCopy(keyword: Token, rest: Token[], report: Report): { from: List; to: List; parameters: Parameter[] } {
  const clauses: { from?: List; to?: List } = {};
  const own: Parameter[] = [];
  let open: Parameter[] = own;
  for (const token of rest) {
    if (token.key !== 'from' && token.key !== 'to') open.push(token);
    else if (clauses[token.key]) report.error(token.at, `This copy has "${token.key}" twice. Is a "copy" missing?`);
    else {
      if (token.value?.kind === 'word') report.error(token.at, `Write ${token.key} (file=NAME).`);
      const items = token.value?.kind === 'list' ? token.value.items : [];
      clauses[token.key] = { kind: 'list', items, at: token.at };
      // Without parentheses, a clause takes what follows it.
      open = token.value === undefined ? items : own;
    }
  }
  const clause = (place: 'from' | 'to'): List => {
    const { items, at } = clauses[place] ?? { items: [], at: keyword.at };
    const checked = checkParameters(items, place, report);
    if (!clauses[place]) report.error(at, `This copy has no "${place}". Add ${place} (file=NAME).`);
    else if (checked.length === items.length && !checked.some(({ key }) => key === 'file')) {
      report.error(at, `"${place}" names no file. Add file=NAME inside its parentheses.`);
    }
    return { kind: 'list', items: checked, at };
  };
  return { from: clause('from'), to: clause('to'), parameters: checkParameters(own, 'copy', report) };
}

const OPERATORS: [Operator, string][] = [
  ['eq', 'eq = =='],
  ['ne', 'ne != <> ^= ¬='],
  ['gt', 'gt >'],
  ['ge', 'ge >= =>'],
  ['lt', 'lt <'],
  ['le', 'le <= =<'],
];

/** After an error the step is '', so that the `eif` still finds its `if`. */
function readCondition({ value, at }: Token, report: Report): Condition {
  const words =
    value?.kind === 'list' ? value.items.flatMap((item) => (item.value?.kind === 'word' ? item.value : [])) : [];
  const [step, comparison, code] = words;
  const broken: Condition = { step: '', operator: 'eq', code: { kind: 'word', parts: [], at } };
  if (!step || !comparison || !code || words.length > 3) {
    return (
      report.error(value?.at ?? at, 'Write the condition as (STEP eq 0): a label, an operator and a code.') ?? broken
    );
  }
  const written = writtenText(comparison);
  const operator = OPERATORS.find(([, spellings]) => spellings.split(' ').includes(written.toLowerCase()))?.[0];
  if (operator === undefined) {
    return (
      report.error(comparison.at, `${quoted(written)} is not an operator. Use eq, ne, gt, ge, lt or le.`) ?? broken
    );
  }
  return { step: writtenText(step).toUpperCase(), operator, code };
}
