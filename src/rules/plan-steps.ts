import { Fault } from '../base/fault.ts';
import { fold, printable } from '../base/names.ts';
import type { Command } from '../language/program.ts';
import { hostShell } from '../language/shell/shells.ts';
import { nameBeside, type Steps } from '../model/steps.ts';
import type { Piece } from '../model/work.ts';
import type { Template } from './template.ts';
import { type FoundFile, nameOf } from './variables.ts';

/** Steps whose variables are still to be filled in. */
export interface StepsPlan {
  with: string[];
  run?: Template;
  /** The part that is the same for every file. */
  fixed: Omit<Steps, 'companions' | 'run'>;
}

/** Throws the Fault 'invalid' where a value stands in a place in which the shell could run it. */
export function commandOf(pieces: Piece[]): Command {
  const built = hostShell.build(pieces);
  if (!('refused' in built)) return built;
  throw new Fault('invalid', `A value cannot be kept as plain text ${built.place}. ${built.wayOut}`);
}

export function companionTemplates({ with: others, fixed: { verify } }: StepsPlan): string[] {
  return verify?.checksum === undefined ? others : [...others, verify.checksum];
}

/** The names of the files that must be beside `file`, and whether each is delivered with it. */
export function companionsOf(plan: StepsPlan, file: FoundFile): { name: string; isDelivered: boolean }[] {
  const own = nameOf(file.path);
  const found = new Map<string, { name: string; isDelivered: boolean }>();
  for (const template of companionTemplates(plan)) {
    const name = companionName(template, file);
    if (fold(name) === fold(own)) throw new Fault('invalid', `${printable(own)} would be its own companion`);
    if (!found.has(name)) found.set(name, { name, isDelivered: plan.with.includes(template) });
  }
  return [...found.values()];
}

export function companionName(template: string, { path, spell }: FoundFile): string {
  const name = nameBeside(template, nameOf(path));
  return spell?.(name) ?? name;
}
