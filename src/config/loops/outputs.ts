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
import { warnOfUnableTargets } from '../rules/unable-targets.ts';
import type { Sources } from './flows.ts';

/** Somewhere that dropgate writes to because of a file in a watch. */
export interface Output {
  from: Sources;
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
/** Of a rule with a watch. Past this many, each is tried only where it is likely to matter. */
const MOST_TRACES = 10_000;

interface Rules {
  rules: BuiltRule[];
  fallback?: BuiltRule;
  error?: BuiltRule;
}

/** Tries each rule's Process, and finds where the files of each watch can be written to. */
export function* outputsOf(
  { rules, fallback, error }: Rules,
  context: RuleContext,
  isNearWatch: (folder: Location) => boolean,
): Iterable<Output> {
  const { watch: watches } = context.settings;
  const open = new Set(watches);
  const together = sharedSets(watches);
  const active = [...rules, fallback, error].filter((built): built is BuiltRule => built?.rule.enabled === true);
  const traced = new Map<Sources, Set<string>>();
  let traces = 0;
  for (const built of active) {
    const { rule, process, written: owner, isSound } = built;
    const { plan } = rule;
    // Any file can fail, so the error Process can follow from any watch.
    const sources = built === error ? watches : [...open].filter(({ name }) => takesFromWatch(rule, name));
    if (isSound && rule.about === 'file' && takesAll(rule)) for (const watch of sources) open.delete(watch);
    if (!plan) continue;
    if (process) {
      const trials = bindSamples(process, plan, sampleFacts(rule.name, sources[0]), context.settings);
      judgeTrials(trials, process, plan, owner, context);
    }
    warnOfUnableTargets(built, context);
    warnOfSameTargets(built, sources[0], context);
    const trace = (from: SampleWatch): Place[] => {
      const samples = sampleFacts(rule.name, from);
      return placesOf(plan, samples, process ? bindSamples(process, plan, samples, context.settings) : [], context);
    };
    for (const alike of groupAlike(sources)) {
      const from = together(alike);
      const [one, other] = alike.length > FEW_WATCHES ? madeUpLike(alike[0] as WatchSettings).map(trace) : [];
      if (one && other) {
        let varies = one.length !== other.length;
        for (const [at, place] of one.entries()) {
          const twin = other[at] ?? place;
          const key = JSON.stringify([place, twin]);
          if (isDeepStrictEqual(place, twin)) yield { ...place, from, owner };
          // Only a link below a folder that is far from every watch could still lead into one.
          else if (traces > MOST_TRACES && !isNearWatch(enclosing(place, twin))) continue;
          else if (!traced.get(from)?.has(key)) {
            traced.set(from, (traced.get(from) ?? new Set()).add(key));
            varies = true;
          }
        }
        if (!varies) continue;
      }
      traces += alike.length;
      for (const watch of alike) for (const place of trace(watch)) yield { ...place, from: together([watch]), owner };
    }
  }
}

/** Gives the same set for the same watches. */
function sharedSets(all: WatchSettings[]): (watches: WatchSettings[]) => Sources {
  const positions = new Map(all.map((watch, position) => [watch, position]));
  const known = new Map<string, Sources>();
  return (watches) => {
    const key = watches.map((watch) => positions.get(watch)).join();
    if (!known.has(key)) known.set(key, new Set(watches));
    return known.get(key) as Sources;
  };
}

function takesAll({ tests, sizes }: Rule): boolean {
  return sizes.length === 0 && tests.every(({ field }) => field === 'watch');
}

function groupAlike(watches: WatchSettings[]): Iterable<WatchSettings[]> {
  const groups = new Map<string, WatchSettings[]>();
  for (const watch of watches) {
    const key = `${watch.recursive} ${watch.location.partner}`;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(watch);
  }
  return groups.values();
}

/** Most rules write to the same places from every watch. Two made-up watches that have nothing in common tell. */
function madeUpLike({ recursive, location: { partner } }: WatchSettings): SampleWatch[] {
  return ['a', 'b'].map((name) => ({ name, recursive, location: { partner, path: `/${name}`.repeat(100) } }));
}

/** The folder that holds the place, whatever the watch. */
function enclosing({ partner, folder }: Place, other: Place): Location {
  return { partner, path: sharedFolder(`${folder}/`, `${other.folder}/`).folder };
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
  for (const target of plan.send?.targets ?? []) addDestination(plan.send?.key ?? 'send', target);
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
