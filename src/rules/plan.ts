import { Fault } from '../base/fault.ts';
import {
  type Companion,
  lastPart,
  pathBeside,
  type Steps,
  transformedName,
  transformsOfCompanion,
} from '../model/steps.ts';
import type { Action, Afterwards, IfExists, Location, Symbols, Work } from '../model/work.ts';
import { type Destination, locate } from './destination.ts';
import { commandOf, companionName, companionsOf, type StepsPlan } from './plan-steps.ts';
import { fillTemplate, type Template } from './template.ts';
import type { Facts, FoundFile } from './variables.ts';

export type AfterwardsPlan = 'keep' | 'delete' | (Destination & { keepMs?: number });

/** An Action whose variables are still to be filled in. */
export interface Plan {
  send?: { key: 'send' | 'move'; targets: Destination[]; ifExists: IfExists };
  process?: { file: string; text?: string; args: [name: string, value: Template][] };
  steps?: StepsPlan;
  onSuccess?: AfterwardsPlan;
  onFailure?: AfterwardsPlan;
  /** The part that is the same for every file. */
  fixed: Pick<Action, 'priority' | 'class' | 'ordered' | 'notify' | 'receipt'>;
}

/** Throws the Fault 'invalid' if the values cannot be used. Whoever has seen the companions gives their versions. */
export function fillPlan(plan: Plan, facts: Facts): Action {
  const action: Action = { ...plan.fixed };
  const work = fillWork(plan, facts);
  if (work) action.work = work;
  if (plan.steps) action.steps = fillSteps(plan, plan.steps, facts);
  const place: Place = (destination, partner) => locate(destination, facts, partner);
  if (plan.onSuccess) action.onSuccess = fillAfterwards(plan.onSuccess, facts, place);
  if (plan.onFailure) action.onFailure = fillAfterwards(plan.onFailure, facts, place);
  return action;
}

export function fillSymbols(args: [string, Template][], facts: Facts): Symbols {
  return Object.fromEntries(args.map(([name, template]) => [name, fillTemplate(template, facts)]));
}

type Place = (destination: Destination, partner?: string) => Location;

function fillWork({ send, process, steps }: Plan, facts: Facts): Work | undefined {
  if (send) {
    const transforms = steps?.fixed.transform;
    const targets = send.targets.map((destination) => {
      const target = locate(destination, facts);
      return transforms && destination.isFolder
        ? { ...target, path: transformedName(target.path, transforms) }
        : target;
    });
    return { kind: 'send', targets, ifExists: send.ifExists };
  }
  if (!process) return undefined;
  const { args, ...source } = process;
  return { kind: 'process', ...source, symbols: fillSymbols(args, facts) };
}

function fillSteps(plan: Plan, own: StepsPlan, facts: Facts): Steps {
  const steps: Steps = { ...own.fixed };
  if (own.run) {
    steps.run = fillTemplate(own.run, facts);
    commandOf(steps.run);
  }
  const { file } = facts;
  if (!file) return steps;
  const companions = companionsOf(own, file).map((one) => fillCompanion(plan, one, file, facts));
  if (companions.length > 0) steps.companions = companions;
  if (steps.verify?.checksum) steps.verify = { ...steps.verify, checksum: companionName(steps.verify.checksum, file) };
  return steps;
}

function fillCompanion(
  { send, steps, onSuccess, onFailure }: Plan,
  { name, isDelivered }: { name: string; isDelivered: boolean },
  main: FoundFile,
  facts: Facts,
): Companion {
  const source = { ...main.source, path: pathBeside(main.source.path, name) };
  const file = { ...main, path: pathBeside(main.path, name), source };
  // A set stays in one folder. A companion is renamed as its main file is, if that gives it a name of its own.
  const place: Place = (destination, partner) => {
    const ofMain = locate(destination, facts, partner);
    const own = pathBeside(ofMain.path, lastPart(locate(destination, { ...facts, file }, partner).path));
    return { ...ofMain, path: own === ofMain.path ? pathBeside(own, name) : own };
  };
  const transforms = transformsOfCompanion(name, steps?.fixed.transform ?? []);
  const targets = (isDelivered ? (send?.targets ?? []) : []).map((destination) => {
    const target = place(destination);
    return lastPart(target.path) === name ? { ...target, path: transformedName(target.path, transforms) } : target;
  });
  return {
    name,
    version: { size: 0, mtime: '', ctime: '', identity: '' },
    targets,
    onSuccess: onSuccess && fillAfterwards(onSuccess, facts, place),
    onFailure: onFailure && fillAfterwards(onFailure, facts, place),
  };
}

function fillAfterwards(plan: AfterwardsPlan, facts: Facts, place: Place): Afterwards {
  if (typeof plan === 'string') return { kind: plan };
  const partner = facts.file?.source.partner;
  if (plan.partner !== undefined && plan.partner !== partner) {
    throw new Fault('invalid', `A move cannot take the file to the partner "${plan.partner}". Use "send" for that.`);
  }
  const to = place(plan, partner).path;
  return plan.keepMs === undefined ? { kind: 'move', to } : { kind: 'move', to, keepMs: plan.keepMs };
}
