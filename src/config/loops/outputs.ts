import { basename, resolve } from 'node:path';
import { isFault, ProblemsError } from '../../base/fault.ts';
import { fold } from '../../base/names.ts';
import type { WatchSettings } from '../../base/settings.ts';
import type { Location } from '../../base/work.ts';
import type { Program } from '../../language/program.ts';
import { type Destination, isBucketUrl, locate } from '../../rules/destination.ts';
import { type Rule, takesFromWatch } from '../../rules/rule.ts';
import type { Facts } from '../../rules/variables.ts';
import { findName } from '../names.ts';
import type { BuiltRule } from '../rules/build-rule.ts';
import type { RuleContext } from '../rules/context.ts';
import { bindWith, tryProcess } from '../rules/processes.ts';
import { sampleFacts } from '../rules/samples.ts';

/** Somewhere that dropgate writes to because of a file in a watch. */
export interface Output {
  from: WatchSettings;
  partner?: string;
  /** The part of the path that is the same for every file. */
  folder: string;
  /** Whether files can land in that folder itself, and not only below it. */
  direct: boolean;
  /** Whether they can land below it. */
  deeper: boolean;
  /** Where it is written in the configuration. */
  owner: object;
  key: string;
}

interface Rules {
  rules: BuiltRule[];
  fallback?: BuiltRule;
  error?: BuiltRule;
}

/** Tries each rule's Process, and finds where the files of each watch can be written to. */
export function outputsOf({ rules, fallback, error }: Rules, context: RuleContext): Output[] {
  const active = [...rules, fallback, error].filter((built): built is BuiltRule => built?.rule.enabled === true);
  for (const { rule, process, written } of active) {
    if (process && rule.plan) tryProcess(process, rule.plan, written, rule.name, context);
  }
  return context.settings.watch.flatMap((watch) => {
    const takers = active.filter(({ rule }) => takesFromWatch(rule, watch.name));
    const last = takers.findIndex(({ rule, isSound }) => isSound && takesAll(rule));
    const reached = last < 0 ? takers : takers.slice(0, last + 1);
    // Any file can fail, so the error Process can follow from any watch.
    return [...reached, ...(error ? [error] : [])].flatMap((built) => outputsOfRule(built, watch, context));
  });
}

function takesAll({ tests, sizes }: Rule): boolean {
  return sizes.length === 0 && tests.every(({ field }) => field === 'watch');
}

function outputsOfRule({ rule, written, process }: BuiltRule, from: WatchSettings, context: RuleContext): Output[] {
  const { plan } = rule;
  if (!plan) return [];
  const samples = sampleFacts(rule.name, from);
  const trace = (key: string, find: (facts: Facts) => (Location | undefined)[]): Output[] => {
    try {
      const [first = [], second = []] = samples.map(find);
      return first.flatMap((one, index) => {
        const other = second[index];
        if (!one || !other || one.partner !== other.partner || isBucketUrl(one.path)) return [];
        return [{ from, partner: one.partner, ...sharedFolder(one.path, other.path), owner: written, key }];
      });
    } catch (error) {
      if (isFault(error) || error instanceof ProblemsError) return [];
      throw error;
    }
  };
  const moves = (['onSuccess', 'onFailure'] as const).flatMap((key) => {
    const move = plan[key];
    return typeof move === 'object' ? trace(key, (facts) => [locate(move, facts, from.location.partner)]) : [];
  });
  const send = (target: Destination): Output[] => trace('send', (facts) => [locate(target, facts)]);
  const copies = process
    ? trace('process', (facts) => copyTargets(bindWith(process, plan, facts, context.settings.node), facts, context))
    : [];
  return [...(plan.send?.targets.flatMap(send) ?? []), ...moves, ...copies];
}

function copyTargets(
  program: Program | undefined,
  { now }: Facts,
  { settings }: RuleContext,
): (Location | undefined)[] {
  const { snode = settings.node } = program?.options ?? {};
  return (program?.steps ?? []).map((step) => {
    if (step.kind !== 'copy' || step.to.pipe || isBucketUrl(step.to.path)) return undefined;
    const { path, side } = step.to;
    const isLocal = side === 'pnode' || fold(snode) === fold(settings.node);
    const name = step.from.wildcard ? String(now % 7) : basename(step.from.path);
    const file = path.endsWith('/') || step.from.wildcard ? `${path}/${name}` : path;
    if (isLocal) return { path: resolve(settings.folder, file) };
    return { partner: findName(snode, Object.keys(settings.partners)) ?? snode, path: file.replace(/\/+/g, '/') };
  });
}

function sharedFolder(one: string, other: string): Pick<Output, 'folder' | 'direct' | 'deeper'> {
  const [left, right] = [one, other].map((path) => path.split(/[\\/]/).slice(0, -1)) as [string[], string[]];
  let shared = 0;
  while (shared < left.length && left[shared] === right[shared]) shared++;
  return {
    folder: left.slice(0, shared).join('/') || (shared > 0 ? '/' : '.'),
    direct: Math.min(left.length, right.length) === shared,
    deeper: Math.max(left.length, right.length) > shared,
  };
}
