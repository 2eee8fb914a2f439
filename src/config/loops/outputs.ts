import { basename, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isFault } from '../../base/fault.ts';
import { fold } from '../../base/names.ts';
import type { Program } from '../../language/program.ts';
import type { WatchSettings } from '../../model/settings.ts';
import type { Location } from '../../model/work.ts';
import { type Destination, isBucketUrl, locate } from '../../rules/destination.ts';
import type { Plan } from '../../rules/plan.ts';
import { type Rule, takesFromWatch } from '../../rules/rule.ts';
import type { Facts } from '../../rules/variables.ts';
import { findName } from '../names.ts';
import type { BuiltRule } from '../rules/build-rule.ts';
import type { RuleContext } from '../rules/context.ts';
import { bindSamples, judgeTrials, type Trial } from '../rules/processes.ts';
import { warnOfSameTargets } from '../rules/same-target.ts';
import { type SampleWatch, sampleFacts } from '../rules/samples.ts';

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

type Place = Omit<Output, 'from' | 'owner'>;

const FEW_WATCHES = 3;

interface Rules {
  rules: BuiltRule[];
  fallback?: BuiltRule;
  error?: BuiltRule;
}

/** Tries each rule's Process, and finds where the files of each watch can be written to. */
export function outputsOf({ rules, fallback, error }: Rules, context: RuleContext): Output[] {
  const { watch: watches } = context.settings;
  const open = new Set(watches);
  const active = [...rules, fallback, error].filter((built): built is BuiltRule => built?.rule.enabled === true);
  return active.flatMap((built) => {
    const { rule, process, written, isSound } = built;
    const { plan } = rule;
    // Any file can fail, so the error Process can follow from any watch.
    const sources = built === error ? watches : [...open].filter(({ name }) => takesFromWatch(rule, name));
    if (isSound && rule.about === 'file' && takesAll(rule)) for (const watch of sources) open.delete(watch);
    if (!plan) return [];
    const trace = (from: SampleWatch | undefined, isFirst = false): Place[] => {
      const samples = sampleFacts(rule.name, from);
      const trials = process ? bindSamples(process, plan, samples, context.settings) : [];
      if (process && isFirst) judgeTrials(trials, process, plan, written, context);
      return placesOf(plan, samples, trials, context);
    };
    warnOfSameTargets(built, sources[0], context);
    const first = trace(sources[0], true);
    const shared = sources.length > FEW_WATCHES ? sharedPlaces(trace) : () => undefined;
    return sources.flatMap((from, index) =>
      (index === 0 ? first : (shared(from) ?? trace(from))).map((place) => ({ ...place, from, owner: written })),
    );
  });
}

function takesAll({ tests, sizes }: Rule): boolean {
  return sizes.length === 0 && tests.every(({ field }) => field === 'watch');
}

/** Most rules write to the same places from every watch. Two made-up watches that have nothing in common tell. */
function sharedPlaces(trace: (from: SampleWatch) => Place[]): (watch: WatchSettings) => Place[] | undefined {
  const known = new Map<boolean, Place[] | undefined>();
  return ({ recursive, location }) => {
    if (location.partner !== undefined) return undefined;
    if (!known.has(recursive)) {
      const [one, other] = ['a', 'b'].map((name) =>
        trace({ name, recursive, location: { path: `/${name}`.repeat(100) } }),
      );
      known.set(recursive, isDeepStrictEqual(one, other) ? one : undefined);
    }
    return known.get(recursive);
  };
}

function placesOf(plan: Plan, samples: Facts[], trials: Trial[], context: RuleContext): Place[] {
  const places: Place[] = [];
  const add = (key: string, one?: Location, other?: Location): void => {
    if (!one || !other || one.partner !== other.partner || isBucketUrl(one.path)) return;
    places.push({ partner: one.partner, ...sharedFolder(one.path, other.path), key });
  };
  const addDestination = (key: string, destination: Destination, partner?: string): void => {
    try {
      add(key, ...samples.map((facts) => locate(destination, facts, partner)));
    } catch (error) {
      if (!isFault(error)) throw error;
    }
  };
  for (const target of plan.send?.targets ?? []) addDestination('send', target);
  for (const key of ['onSuccess', 'onFailure'] as const) {
    const move = plan[key];
    if (typeof move === 'object') addDestination(key, move, samples[0]?.file?.source.partner);
  }
  const [first = [], second = []] = trials.map((trial, at) =>
    Array.isArray(trial) ? [] : copyTargets(trial, at, context),
  );
  for (const [step, target] of first.entries()) add('process', target, second[step]);
  return places;
}

function copyTargets(program: Program, sample: number, { settings }: RuleContext): (Location | undefined)[] {
  const { snode = settings.node } = program.options;
  return program.steps.map((step) => {
    if (step.kind !== 'copy' || step.to.pipe || isBucketUrl(step.to.path)) return undefined;
    const { path, side } = step.to;
    const isLocal = side === 'pnode' || fold(snode) === fold(settings.node);
    const name = step.from.wildcard ? String(sample) : basename(step.from.path);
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
