import { comparable } from '../base/glob.ts';
import type { Subjects, TextField, TextTest } from './criteria.ts';
import type { Rule } from './rule.ts';

// Most rules can match only a text that contains some literal: "INV_" for `INV_*.csv`. One pass over the text
// through a tree of those literals finds the few rules that are worth trying, however many there are.

interface Branch {
  next: Map<number, Branch>;
  rules: number[];
}

/** Bounds the work for each position of a text. */
const LONGEST_KEY = 32;

/** Returns the position of the first rule that `accepts`, trying only rules that can match. -1 if there is none. */
export type FindFirst = (subjects: Subjects, accepts: (rule: Rule, position: number) => boolean) => number;

export function indexRules(rules: Rule[]): FindFirst {
  const uses = new Map<string, number>();
  for (const literal of rules.flatMap(({ tests }) => tests.flatMap(({ literals }) => literals.flat()))) {
    uses.set(literal, (uses.get(literal) ?? 0) + 1);
  }
  const trees = new Map<TextField, Branch>();
  const unindexed: number[] = [];
  for (const [position, rule] of rules.entries()) {
    const [best] = rule.tests.flatMap((test) => rarestLiterals(test, uses) ?? []).sort((a, b) => a.cost - b.cost);
    if (!best) {
      unindexed.push(position);
      continue;
    }
    const tree = trees.get(best.field) ?? { next: new Map(), rules: [] };
    trees.set(best.field, tree);
    for (const literal of best.literals) insert(tree, comparable(literal).slice(-LONGEST_KEY), position);
  }

  return (subjects, accepts) => {
    const found = new Set<number>();
    for (const [field, tree] of trees) collect(tree, subjects[field]?.form(false) ?? '', found);
    const tries = (position: number): boolean => accepts(rules[position] as Rule, position);
    const first = [...found].sort((a, b) => a - b).find(tries) ?? -1;
    for (const position of unindexed) {
      if (first >= 0 && position > first) break;
      if (tries(position)) return position;
    }
    return first;
  };
}

/** One literal for each way in which the test can hold; the fewer rules share them, the lower the cost. */
function rarestLiterals(
  { field, literals: ways }: TextTest,
  uses: Map<string, number>,
): { field: TextField; literals: string[]; cost: number } | undefined {
  const costOf = (literal: string): number => (uses.get(literal) ?? 0) + 8 / literal.length ** 2;
  const literals = ways.map((way) => way.filter(Boolean).sort((a, b) => costOf(a) - costOf(b))[0] ?? '');
  if (literals.includes('')) return undefined;
  return { field, literals, cost: literals.reduce((sum, literal) => sum + costOf(literal), 0) };
}

function insert(tree: Branch, key: string, position: number): void {
  let branch = tree;
  for (let at = 0; at < key.length; at++) {
    const next = branch.next.get(key.charCodeAt(at)) ?? { next: new Map(), rules: [] };
    branch.next.set(key.charCodeAt(at), next);
    branch = next;
  }
  branch.rules.push(position);
}

function collect(tree: Branch, text: string, found: Set<number>): void {
  for (let start = 0; start < text.length; start++) {
    let branch: Branch | undefined = tree;
    for (let at = start; branch && at < text.length; at++) {
      branch = branch.next.get(text.charCodeAt(at));
      if (branch) for (const position of branch.rules) found.add(position);
    }
  }
}
