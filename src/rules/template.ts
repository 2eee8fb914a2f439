import { Fault } from '../base/fault.ts';
import { withCase } from '../base/letter-case.ts';
import { didYouMean } from '../base/suggest.ts';
import type { Piece } from '../model/work.ts';
import { type Facts, findVariable, type Variable, variableNames } from './variables.ts';

/** Text with variables in it, taken apart once. */
export type Template = (Piece | Variable)[];

/** What a template's variables can refer to. */
export interface Scope {
  about: 'file' | 'event' | 'schedule';
  groups: string[];
  /** The criteria have a mistake of their own, so neither of the above can be relied on. */
  unsure?: boolean;
}

/** Throws one Fault 'invalid' that names every variable that cannot be used. */
export function parseTemplate(text: string, scope: Scope): Template {
  const template: Template = [];
  const mistakes: string[] = [];
  text.split(/(%FA_\w*(?::[a-z]+(?=\.))?\.?|%\{[^{}]*\}?)/i).forEach((part, index) => {
    const parsed: Piece | Variable | string = index % 2 ? readVariable(part, scope) : { kind: 'text', value: part };
    if (typeof parsed === 'string') mistakes.push(parsed);
    else if (part !== '') template.push(parsed);
  });
  if (mistakes.length > 0) throw new Fault('invalid', mistakes.join(' '));
  return template;
}

export function fillTemplate(template: Template, facts: Facts): Piece[] {
  return template.map(({ kind, value }) => ({ kind, value: typeof value === 'string' ? value : value(facts) }));
}

/** The variable, or what is wrong with it. */
function readVariable(written: string, scope: Scope): Variable | string {
  const [, start = '', wanted, end = ''] = /^(.*):\s*(\w+)\s*([.}])$/s.exec(written) ?? [];
  if (wanted === undefined) return readPlainVariable(written, scope);
  if (!/^(?:lower|upper)$/i.test(wanted))
    return `"${written}" has an unknown ending. Only ":lower" and ":upper" can follow a name.`;
  const variable = readPlainVariable(start + end, scope);
  return typeof variable === 'string'
    ? variable
    : { ...variable, value: (facts) => withCase(variable.value(facts), wanted) };
}

function readPlainVariable(written: string, scope: Scope): Variable | string {
  if (written.startsWith('%{')) return readGroup(written, scope);
  const name = written.slice(1).replace(/\.$/, '').toUpperCase();
  const variable = findVariable(name);
  if (!variable) {
    const known = variableNames.map((candidate) => `%${candidate}.`);
    return `"${written}" is not a variable.${didYouMean(`%${name}.`, known)}`;
  }
  if (!written.endsWith('.')) return `"${written}" lacks its closing dot. Write "${written}.".`;
  if (!variable.needs || variable.needs === scope.about || scope.unsure) return variable;
  const hint = scope.about === 'event' ? ' For the file that an event names, use "%FA_EVENT_FILE.".' : '';
  return `"${written}" has no value here, because no ${variable.needs} is at hand.${hint}`;
}

function readGroup(written: string, { groups, unsure }: Scope): Variable | string {
  if (!written.endsWith('}')) return `"${written}" lacks its closing brace.`;
  const wanted = written.slice(2, -1).trim();
  const name =
    unsure || groups.includes(wanted) ? wanted : groups.find((group) => group.toLowerCase() === wanted.toLowerCase());
  if (name !== undefined) return { kind: 'data', value: (facts) => facts.group?.(name) ?? '' };
  const hint = didYouMean(wanted, groups) || ` Name one with (?<${wanted}>...) in a "regex" under "when".`;
  return `"${written}" is not a group of this rule's regular expression.${hint}`;
}
