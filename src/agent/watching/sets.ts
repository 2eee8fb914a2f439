import { fold } from '../../base/names.ts';
import type { Submission } from '../../core/gatekeeper.ts';
import { type Companion, pathBeside } from '../../model/steps.ts';
import type { FoundFile } from '../../rules/variables.ts';
import { isSight, type Sight, splitPath } from '../folders/folder.ts';
import { steadyNow } from '../time.ts';
import { nextPollAt } from './settle.ts';
import type { Waiting } from './waiting-files.ts';
import { foundIn, sourceOf, type WatchParts } from './watch-parts.ts';

const MOST_FREED = 10_000;

/** A file that has settled, and what would be submitted for it. */
export interface Candidate {
  file: Waiting;
  sight: Sight;
  submission: Submission;
  /** The rest of its set. */
  companions?: Waiting[];
}

type Lack = 'absent' | 'unsettled' | 'used';

/**
 * Gathers a watch's sets. A companion settles as any file does, and then waits here until its main file takes it
 * along. Letter case does not count in its name, so the maps are keyed by folded paths.
 */
export class Sets {
  private readonly parts: WatchParts;
  private readonly settled = new Map<string, Waiting>();
  /** The main files that wait for each companion. */
  private readonly wantedBy = new Map<string, Set<Waiting>>();
  /** Files whose main file went to a rule that has no use for them. */
  private readonly freed = new Set<string>();

  constructor(parts: WatchParts) {
    this.parts = parts;
  }

  isCompanion({ path, size, mtimeMs }: Waiting): boolean {
    const { context, settings } = this.parts;
    if (!context.rules.sets) return false;
    const key = fold(path);
    if (this.mainsOf(key).length > 0) return true;
    return !this.freed.has(key) && context.rules.sets.ruleOf(foundIn(settings, path, size, mtimeMs)) !== undefined;
  }

  /** Gives the candidates that can go, with their companions' versions filled in. The others go on waiting. */
  async gather(candidates: Candidate[], decide: (file: FoundFile) => Submission['decision']): Promise<Candidate[]> {
    this.forgetLeft();
    const isFile = ({ sight }: Candidate): boolean => sight.type === 'file';
    for (const one of candidates) if (isFile(one) && !this.isCompanion(one.file)) this.noteWishes(one);
    const companions = new Set(candidates.filter((one) => isFile(one) && this.isCompanion(one.file)));
    await this.park([...companions]);
    const going: Candidate[] = [];
    const taken = new Set<Waiting>();
    for (const one of candidates) {
      if (companions.has(one)) continue;
      if (companionsIn(one.submission).length === 0 || (await this.complete(one, decide, taken))) going.push(one);
    }
    return going;
  }

  private mainsOf(key: string): Waiting[] {
    return [...(this.wantedBy.get(key) ?? [])].filter(({ path }) => this.parts.waiting.has(path));
  }

  private forgetLeft(): void {
    const { waiting } = this.parts;
    // Seldom, since it walks them all.
    if (this.settled.size + this.wantedBy.size < 4 * waiting.size + 100) return;
    for (const [key, { path }] of this.settled) if (!waiting.has(path)) this.settled.delete(key);
    for (const key of this.wantedBy.keys()) if (this.mainsOf(key).length === 0) this.wantedBy.delete(key);
  }

  private noteWishes({ file, submission }: Candidate): void {
    const { context, settings } = this.parts;
    const keyOf = (name: string): string => fold(pathBeside(file.path, name));
    const wanted = companionsIn(submission).map(({ name }) => keyOf(name));
    for (const key of wanted) {
      this.wantedBy.set(key, new Set([...this.mainsOf(key), file]));
      this.freed.delete(key);
    }
    if (submission.decision.kind === 'invalid') return;
    const possible = context.rules.sets?.namesFor(foundIn(settings, file.path, file.size, file.mtimeMs)) ?? [];
    for (const key of possible.map(keyOf).filter((one) => !wanted.includes(one))) {
      this.wantedBy.get(key)?.delete(file);
      if (this.freed.size === MOST_FREED) this.freed.delete(this.freed.values().next().value as string);
      this.freed.add(key);
      this.wake(this.settled.get(key));
    }
  }

  private wake(file: Waiting | undefined): void {
    if (file?.waitsFor === 'marker') this.parts.waiting.postpone(file, 'settle', steadyNow());
  }

  private async park(companions: Candidate[]): Promise<void> {
    if (companions.length === 0) return;
    const { context, settings, waiting, known } = this.parts;
    const versions = companions.map(({ submission: { path, version } }) => ({ path, version }));
    // Another agent may have submitted its set.
    const claimed = await context.gatekeeper.claimed(settings.name, versions);
    for (const [index, { file }] of companions.entries()) {
      if (claimed[index]) {
        waiting.remove(file.path);
        known.remember(file.path, file.print);
      } else {
        waiting.awaitMarker(file, file.path, 'the rest of its set');
        this.settled.set(fold(file.path), file);
      }
      for (const main of this.mainsOf(fold(file.path))) this.wake(main);
    }
  }

  private async complete(
    main: Candidate,
    decide: (file: FoundFile) => Submission['decision'],
    taken: Set<Waiting>,
  ): Promise<boolean> {
    const { settings, folder, markers } = this.parts;
    const { file, submission } = main;
    const spell = (name: string): string => splitPath(this.parked(pathBeside(file.path, name))?.path ?? name)[1];
    if (companionsIn(submission).some(({ name }) => spell(name) !== name)) {
      submission.decision = decide({ ...foundIn(settings, file.path, file.size, file.mtimeMs), spell });
    }
    const wanted = companionsIn(submission);
    const paths = wanted.map(({ name }) => pathBeside(file.path, name));
    const looks = await folder.look(paths);
    const lacking: [name: string, lack: Lack][] = [];
    const found: Waiting[] = [];
    for (const [index, companion] of wanted.entries()) {
      const [path, sight] = [paths[index] as string, looks[index]];
      const parked = this.parked(path);
      if (!isSight(sight) || sight.type !== 'file') lacking.push([companion.name, 'absent']);
      else if (parked?.print !== sight.print) lacking.push([companion.name, await this.admit(path, sight)]);
      else if (taken.has(parked)) lacking.push([companion.name, 'used']);
      else {
        found.push(parked);
        companion.version = sight.version;
        if (markers) companion.marker = sourceOf(settings, markers.of(path)).path;
      }
    }
    if (lacking.length > 0) {
      await this.hold(main, lacking);
      return false;
    }
    main.companions = found;
    for (const companion of found) taken.add(companion);
    return true;
  }

  private parked(path: string): Waiting | undefined {
    const file = this.settled.get(fold(path));
    return file?.waitsFor === 'marker' && this.parts.waiting.has(file.path) ? file : undefined;
  }

  /** It is there, but the watch ignores it, has not seen it yet, or knows it from a set that failed. */
  private async admit(path: string, sight: Sight): Promise<Lack> {
    const { context, settings, folder, waiting, known } = this.parts;
    if (!waiting.has(path)) {
      const [claimed] = await context.gatekeeper.claimed(settings.name, [{ path, version: sight.version }]);
      if (claimed) return 'used';
      known.forget(path);
    }
    waiting.observe(path, sight, folder.clock);
    return 'unsettled';
  }

  private async hold({ file, submission }: Candidate, lacking: [string, Lack][]): Promise<void> {
    const { context, waiting, known } = this.parts;
    // It may be the very file that used them: submitted by another agent, or kept and touched since.
    if (lacking.some(([, lack]) => lack === 'used')) {
      const [result] = await context.gatekeeper.claim([{ ...submission, onlyAsk: true }]);
      if (result?.outcome === 'already-claimed') {
        waiting.remove(file.path);
        known.remember(file.path, file.print);
        return;
      }
      if (result?.outcome === 'later') {
        const dueAt = nextPollAt(file.stillSince, steadyNow(), 20, 2000);
        return waiting.postpone(file, 'gatekeeper', dueAt, 'the gatekeeper, which is busy with an earlier version');
      }
    }
    const names = lacking.map(([name, lack]) => (lack === 'used' ? `a new ${name} in place of the used one` : name));
    waiting.awaitMarker(file, file.path, `the rest of its set, ${names.join(' and ')}`);
  }
}

function companionsIn({ decision }: Submission): Companion[] {
  return (decision.kind === 'act' && decision.action.steps?.companions) || [];
}
