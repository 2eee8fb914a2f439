import { isFault, messageOf } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import type { Submission } from '../../core/gatekeeper.ts';
import type { Decision } from '../../model/work.ts';
import type { FoundFile } from '../../rules/variables.ts';
import { below, isSight, type Look, type Sight } from '../folders/folder.ts';
import { breathe, steadyNow } from '../time.ts';
import { type MarkedFile, withStaleMarkers } from './markers.ts';
import { Neighbours } from './neighbours.ts';
import { type Candidate, Sets } from './sets.ts';
import { nextPollAt } from './settle.ts';
import type { Waiting } from './waiting-files.ts';
import { foundIn, sourceOf, type WatchParts } from './watch-parts.ts';

/** Deliveries and the API get their turn only between two batches. */
const LARGEST_BATCH = 160;
const LONGEST_BACK_OFF_MS = 5000;
const SHARE_POLL_MS = 10_000;
const NEW_MARKER = 'a new marker in place of the used';

interface Ready {
  file: Waiting;
  sight: Sight;
  /** `shared`: another file still needs it. `used`: an earlier file of this name went on it. */
  marker?: 'own' | 'shared' | 'used';
}

/** Takes a last look at the files that are due, and hands those that are ready to the gatekeeper. */
export class Submitter {
  /** Why the gatekeeper takes nothing. */
  problem: string | undefined;
  accepted = 0;
  private readonly parts: WatchParts;
  private readonly neighbours: Neighbours;
  private readonly sets: Sets;
  private batchSize = LARGEST_BATCH;
  private failures = 0;
  private retryAt = 0;
  private accessWarnedAt = Number.NEGATIVE_INFINITY;

  constructor(parts: WatchParts) {
    this.parts = parts;
    this.neighbours = new Neighbours(parts);
    this.sets = new Sets(parts);
  }

  get nextAt(): number {
    return Math.max(this.parts.waiting.nextDueAt, this.retryAt);
  }

  async submitDue(): Promise<void> {
    const { waiting, folder, signal } = this.parts;
    if (waiting.size === 0) this.problem = undefined;
    if (steadyNow() < this.retryAt) return;
    this.neighbours.forget();
    for await (const due of waiting.takeDue()) {
      folder.refresh();
      while (due.length > 0) {
        if (signal.aborted) return;
        // Taken off the list, so that a long list's memory is freed as it goes.
        const batch = due.splice(0, this.batchSize);
        try {
          await this.claim(await this.decided(await this.ready(batch)));
        } catch (error) {
          return this.backOff(error, batch);
        }
        if (due.length > 0 || waiting.hasBacklog) await breathe();
      }
    }
  }

  private async ready(batch: Waiting[]): Promise<Ready[]> {
    const { folder, markers } = this.parts;
    // Markers first: what is seen of a file after its marker is final.
    const markerLooks = markers && (await folder.look(batch.map(({ path }) => markers.of(path))));
    // A pipe or a device is never opened.
    const inspected = (await folder.inspect(batch.filter((file) => file.isFile).map(({ path }) => path))).values();
    const looked = (await folder.look(batch.filter((file) => !file.isFile).map(({ path }) => path))).values();
    const ready: Ready[] = [];
    const marked: MarkedFile[] = [];
    for (const [index, file] of batch.entries()) {
      const sight = this.stillAndClosed(file, (file.isFile ? inspected : looked).next().value);
      if (!sight || (file.isFile && sight.size === 0 && (await this.isPlaceholder(file)))) continue;
      // The main file's marker speaks for its set.
      if (markers && file.isFile && !this.sets.isCompanion(file)) {
        const marker = markerLooks?.[index];
        if (!isSight(marker)) {
          this.awaitMarker(file, 'the marker');
          continue;
        }
        marked.push({ path: file.path, file: sight, marker });
      }
      ready.push({ file, sight });
    }
    return marked.length > 0 ? this.withGoodMarkers(ready, marked) : ready;
  }

  /** Gives the sight if the file is as it was and has no writer; otherwise it goes on waiting, or is gone. */
  private stillAndClosed(file: Waiting, look: Look): Sight | undefined {
    const { waiting, folder, settings } = this.parts;
    const now = steadyNow();
    if (look instanceof Error) {
      this.warnOfAccess(file, look);
      const leastMs = folder.clock.isOurs ? 100 : 1000;
      waiting.postpone(file, 'access', nextPollAt(file.since, now, leastMs, 100 * leastMs), `access: ${look.message}`);
    } else if (look === undefined || look.type === 'folder') {
      waiting.remove(file.path);
    } else if (look.print !== file.print) {
      waiting.observe(file.path, look, folder.clock);
    } else if (look.hasWriter) {
      // An SMB client keeps a closed file open for some seconds, and only a new open brings a new lease.
      const [leastMs, mostMs] = folder.isShared ? [500, 10_000] : [1, 250];
      waiting.postpone(file, 'writer', nextPollAt(file.stillSince, now, leastMs, mostMs));
    } else if (look.mayBeHeldBack && now < file.stillSince + settings.shareSettleMs) {
      const detail = `to be unchanged for ${formatDuration(settings.shareSettleMs)}, as the share cannot tell of writers`;
      // Looked at meanwhile, since a change that is seen late starts the wait again late.
      const dueAt = Math.min(file.stillSince + settings.shareSettleMs, now + SHARE_POLL_MS);
      waiting.postpone(file, 'settle', dueAt, detail);
    } else {
      return look;
    }
    return undefined;
  }

  private async isPlaceholder(file: Waiting): Promise<boolean> {
    const { waiting, folder } = this.parts;
    const dueAt = nextPollAt(file.since, steadyNow(), Math.max(250, folder.clock.grainMs), 30_000);
    try {
      const download = await this.neighbours.downloadOf(file.path);
      if (download === undefined) return false;
      waiting.postpone(file, 'content', dueAt, `content, which is still being written to ${download}`);
    } catch (error) {
      waiting.postpone(file, 'access', dueAt, `access: ${messageOf(error)}`);
    }
    return true;
  }

  private async withGoodMarkers(ready: Ready[], marked: MarkedFile[]): Promise<Ready[]> {
    const { context, settings, markers } = this.parts;
    const stale = await withStaleMarkers(context.gatekeeper, settings.name, marked);
    const going = new Set(marked.map(({ path }) => path).filter((path) => !stale.has(path)));
    const submitted: Ready[] = [];
    for (const one of ready) {
      const { file, sight } = one;
      if (going.has(file.path)) {
        const isShared =
          markers?.canBeShared &&
          (await this.neighbours.isMarkerNeeded(markers.of(file.path), going).catch(() => true));
        submitted.push({ ...one, marker: isShared ? 'shared' : 'own' });
      } else if (!stale.has(file.path)) submitted.push(one);
      // With an old date it may be the file that used the marker, after a chmod: the gatekeeper can tell.
      else if (marked.some(({ path, marker }) => path === file.path && sight.mtimeMs <= marker.ctimeMs)) {
        submitted.push({ ...one, marker: 'used' });
      } else await this.holdUnlessClaimed(one);
    }
    return submitted;
  }

  /** The arrival that used the marker may be this very version, submitted by another agent. */
  private async holdUnlessClaimed({ file, sight }: Ready): Promise<void> {
    const { context, settings } = this.parts;
    const [claimed] = await context.gatekeeper.claimed(settings.name, [{ path: file.path, version: sight.version }]);
    if (claimed) this.finish(file, false);
    else this.awaitMarker(file, NEW_MARKER);
  }

  private awaitMarker(file: Waiting, phrase: string): void {
    const marker = this.parts.markers?.of(file.path) ?? '';
    this.parts.waiting.awaitMarker(file, marker, `${phrase} ${marker}`);
  }

  private async decided(ready: Ready[]): Promise<Candidate[]> {
    const { rules } = this.parts.context;
    const lines = rules.needsFirstLine && (await this.firstLines(ready));
    const decide = (file: FoundFile): Decision =>
      rules.decideFile(lines ? { ...file, firstLine: lines.get(file.path) } : file);
    const candidates = ready
      .filter(({ file }) => !lines?.has(file.path) || lines.get(file.path) !== undefined)
      .map((one) => ({ file: one.file, sight: one.sight, submission: this.submissionOf(one, decide) }));
    return rules.sets ? this.sets.gather(candidates, decide) : candidates;
  }

  /** Of the files whose rule depends on it. One that cannot be read has none, and goes on waiting. */
  private async firstLines(ready: Ready[]): Promise<Map<string, string | undefined>> {
    const { context, settings } = this.parts;
    const lines = new Map<string, string | undefined>();
    if (settings.location.partner !== undefined) return lines;
    const { readFirstLine } = await import('./first-line.ts');
    for (const { file, sight } of ready) {
      if (
        sight.type !== 'file' ||
        !context.rules.needsFirstLine?.(foundIn(settings, file.path, sight.size, sight.mtimeMs))
      )
        continue;
      const line = await readFirstLine(below(settings.location.path, file.path)).catch((error: Error) => {
        this.stillAndClosed(file, isFault(error, 'missing') ? undefined : error);
        return undefined;
      });
      lines.set(file.path, line);
    }
    return lines;
  }

  private async claim(ready: Candidate[]): Promise<void> {
    const { context, waiting, settings } = this.parts;
    if (ready.length === 0) return;
    const submissions = ready.map(({ submission }) => submission);
    const results = await context.gatekeeper.claim(submissions);
    if (this.problem)
      context.log.info({ watch: settings.name }, `The gatekeeper takes files from ${settings.name} again.`);
    this.problem = undefined;
    this.failures = 0;
    this.batchSize = Math.min(this.batchSize * 2, LARGEST_BATCH);
    for (const [index, { file, companions = [] }] of ready.entries()) {
      const result = results[index];
      if (result === undefined || result.outcome === 'later') {
        const dueAt = nextPollAt(file.stillSince, steadyNow(), 20, 2000);
        waiting.postpone(file, 'gatekeeper', dueAt, 'the gatekeeper, which is busy with an earlier version');
        continue;
      }
      if (result.outcome === 'unclaimed') {
        this.awaitMarker(file, NEW_MARKER);
        continue;
      }
      if (result.outcome === 'refused') {
        const fields = { watch: settings.name, path: file.path };
        context.log.warn(fields, `The core refused ${printable(file.path)} from ${settings.name}: ${result.reason}`);
      }
      if (result.outcome === 'accepted') {
        this.accepted++;
        for (const companion of companions) this.finish(companion, false);
      }
      const kind = submissions[index]?.decision.kind;
      this.finish(file, result.outcome === 'refused' || kind === 'unmatched' || kind === 'invalid');
    }
  }

  private finish(file: Waiting, unmatched: boolean): void {
    this.parts.waiting.remove(file.path);
    this.parts.known.remember(file.path, file.print, unmatched);
  }

  private submissionOf({ file: { path }, sight, marker }: Ready, decide: (file: FoundFile) => Decision): Submission {
    const { settings, markers } = this.parts;
    const watch = settings.name;
    const source = sourceOf(settings, path);
    const version = sight.version;
    if (sight.type !== 'file') {
      return {
        watch,
        path,
        version,
        source,
        decision: { kind: 'skip', reason: `It is ${sight.type}, not a regular file` },
      };
    }
    const decision = decide({ watch, path, source, size: sight.size, mtimeMs: sight.mtimeMs });
    const submission: Submission = { watch, path, version, source, decision };
    // The last of the files that share a marker takes it away.
    if (markers && marker !== 'shared') submission.marker = sourceOf(settings, markers.of(path)).path;
    if (marker === 'used') submission.onlyAsk = true;
    return submission;
  }

  /** The batch shrinks too: it may have been too large, or hold one file that the core cannot take. */
  private backOff(error: unknown, batch: Waiting[]): void {
    const { context, waiting, settings } = this.parts;
    const cause = messageOf(error);
    if (!this.problem) {
      context.log.warn(
        { watch: settings.name },
        `The gatekeeper takes no files from ${settings.name}; they wait. ${cause}`,
      );
    }
    this.problem = cause;
    const now = steadyNow();
    this.retryAt = now + Math.min(50 * 2 ** this.failures++, LONGEST_BACK_OFF_MS);
    const detail = `the gatekeeper: ${cause}`;
    waiting.postponeDue(now, detail);
    if (!isFault(error, 'invalid')) return;
    this.failures = 0;
    this.batchSize = Math.ceil(batch.length / 2);
    if (batch.length === 1 && batch[0]) waiting.postpone(batch[0], 'gatekeeper', now + 60_000, detail);
  }

  /** One line stands for a whole folder of such files; `status` lists them. */
  private warnOfAccess(file: Waiting, error: Error): void {
    const { context, settings } = this.parts;
    if (file.waitsFor === 'access' || steadyNow() - this.accessWarnedAt < 1000) return;
    this.accessWarnedAt = steadyNow();
    context.log.warn({ watch: settings.name, path: file.path }, `${printable(error.message)}. It will be tried again.`);
  }
}
