import { MAX_SYMBOL_NAME } from '../limits.ts';
import { quoted, type Report, suggestion } from '../report.ts';
import { type Parameter, writtenText } from './tree.ts';
import { type ParameterOwner, usualSpelling, vocabularies } from './vocabulary.ts';

export const SYMBOL_NAME = new RegExp(`^\\w{1,${MAX_SYMBOL_NAME}}$`);
const STATEMENTS = ['process', 'copy', 'run', 'submit', 'symbol', 'goto', 'exit', 'else', 'eif', 'pend'];

/** Gives the parameters in their usual spelling, and reports those that `place` does not take. */
export function checkParameters(written: Parameter[], place: ParameterOwner, report: Report): Parameter[] {
  const checked = new Map<string, Parameter>();
  let afterUnknown = false;
  for (const [index, item] of written.entries()) {
    if (report.full) break;
    const parameter = asParameter(item);
    // In `tracel=2 snode`, the node is the one to be traced.
    if (!parameter.value && /^[ps]node$/.test(parameter.key) && checked.has('tracel')) continue;
    const mistake = mistakeIn(parameter, place, !afterUnknown);
    const { key, at } = parameter;
    // The words after an unknown one are most often the rest of the same mistake.
    if (mistake !== undefined && !afterUnknown && isLabelOfMisspelling(parameter, written[index + 1], place)) continue;
    if (mistake !== undefined && !afterUnknown) report.error(at, mistake);
    afterUnknown = mistake !== undefined && (afterUnknown || parameter.value === undefined);
    if (mistake !== undefined) continue;
    if (checked.has(key) && parameter.value) report.error(at, `${quoted(key)} is given twice. Remove one of them.`);
    checked.set(key, parameter);
  }
  return [...checked.values()];
}

/** In `s1 cpoy`, the second word is the one to point at. */
function isLabelOfMisspelling({ value }: Parameter, next: Parameter | undefined, place: ParameterOwner): boolean {
  if (value !== undefined || next === undefined || next.value !== undefined) return false;
  return mistakeIn(asParameter(next), place, false) !== undefined && suggestion(next.key, STATEMENTS) !== '';
}

/** In a clause, a lone word such as `pnode` was read as a value. */
function asParameter({ key, value, at }: Parameter): Parameter {
  if (key !== '' || value?.kind !== 'word') return { key: usualSpelling(key), ...(value && { value }), at };
  const text = writtenText(value);
  return { key: text.startsWith('&') ? text : usualSpelling(text.toLowerCase()), at };
}

/** Finding a hint is slow, so it is left out of a message that nobody will see. */
function mistakeIn({ key, value }: Parameter, place: ParameterOwner, withHint: boolean): string | undefined {
  const { title, valued, flags, withoutEffect } = vocabularies[place];
  if (key === '') return `This list belongs to no parameter of "${title}". Write NAME= before it.`;
  if (key.startsWith('&')) return mistakeInSymbol(key, value !== undefined, place);
  const inClause = place === 'from' || place === 'to';
  // In `file=sales volume` the second word is a part of the name, and no mainframe parameter.
  const lacksValue = inClause && value === undefined && !/^(?:replace|noreplace)$/.test(key);
  if ((withoutEffect.has(key) && !lacksValue) || (value === undefined ? flags : valued).has(key)) return undefined;
  if (valued.has(key)) return `"${key}" needs a value. Write ${key}=VALUE.`;
  if (flags.has(key)) return `"${key}" takes no value here. Name the partner with snode= on "process".`;
  if (!withHint) return '';
  if (withoutEffect.has(key)) return `"${key}" needs a value. Put a name that holds blanks or commas in double quotes.`;
  const hint =
    suggestion(key, [...valued, ...flags, ...(value === undefined && !inClause ? STATEMENTS : [])]) ||
    (place === 'copy' && vocabularies.to.valued.has(key) ? ' Put it inside from (...) or to (...).' : '') ||
    (value === undefined && inClause ? ' Put a name that holds blanks or commas in double quotes.' : '') ||
    ` It takes ${[...new Set([...valued, ...flags])].join(', ') || '&NAME=VALUE'}.`;
  return `${quoted(key)} is not ${value === undefined && !inClause ? 'a statement, nor ' : ''}a parameter of "${title}".${hint}`;
}

function mistakeInSymbol(key: string, hasValue: boolean, place: ParameterOwner): string | undefined {
  if (!SYMBOL_NAME.test(key.slice(1))) {
    return `${quoted(key)} is not a symbol's name. Use up to ${MAX_SYMBOL_NAME} letters, digits and underscores.`;
  }
  const defines = place === 'process' || place === 'symbol';
  if (defines && !hasValue) return `${key} needs a value. Write ${key}=VALUE.`;
  if (hasValue && !defines && place !== 'submit') {
    return `${key} cannot be defined here. Define it on "process", or write "symbol ${key}=VALUE".`;
  }
  return undefined;
}
