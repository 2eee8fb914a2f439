import { Fault } from '../base/fault.ts';
import type { Action, Afterwards, IfExists, Symbols, Work } from '../model/work.ts';
import { type Destination, locate } from './destination.ts';
import { fillTemplate, type Template } from './template.ts';
import type { Facts } from './variables.ts';

export type AfterwardsPlan = 'keep' | 'delete' | Destination;

/** An Action whose variables are still to be filled in. */
export interface Plan {
  send?: { targets: Destination[]; ifExists: IfExists };
  process?: { file: string; text?: string; args: [name: string, value: Template][] };
  onSuccess?: AfterwardsPlan;
  onFailure?: AfterwardsPlan;
  /** The part that is the same for every file. */
  fixed: Pick<Action, 'priority' | 'class' | 'ordered' | 'notify'>;
}

/** Throws the Fault 'invalid' if the values cannot be used. */
export function fillPlan(plan: Plan, facts: Facts): Action {
  const action: Action = { ...plan.fixed };
  const work = fillWork(plan, facts);
  if (work) action.work = work;
  if (plan.onSuccess) action.onSuccess = fillAfterwards(plan.onSuccess, facts);
  if (plan.onFailure) action.onFailure = fillAfterwards(plan.onFailure, facts);
  return action;
}

export function fillSymbols(args: [string, Template][], facts: Facts): Symbols {
  return Object.fromEntries(args.map(([name, template]) => [name, fillTemplate(template, facts)]));
}

function fillWork({ send, process }: Plan, facts: Facts): Work | undefined {
  if (send) {
    return { kind: 'send', targets: send.targets.map((target) => locate(target, facts)), ifExists: send.ifExists };
  }
  if (!process) return undefined;
  const { args, ...source } = process;
  return { kind: 'process', ...source, symbols: fillSymbols(args, facts) };
}

function fillAfterwards(plan: AfterwardsPlan, facts: Facts): Afterwards {
  if (typeof plan === 'string') return { kind: plan };
  const partner = facts.file?.source.partner;
  if (plan.partner !== undefined && plan.partner !== partner) {
    throw new Fault('invalid', `A move cannot take the file to the partner "${plan.partner}". Use "send" for that.`);
  }
  return { kind: 'move', to: locate(plan, facts, partner).path };
}
