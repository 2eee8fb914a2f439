import type { WatchStatus } from '../../api/types.ts';
import { formatDuration, plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { formatLocation } from '../../model/work.ts';
import { whatDecides } from '../folders/writer-check.ts';
import type { WatchParts } from './watch-parts.ts';

// What a watch says about itself to people.

/** Each warning is given once, however often its cause is seen. */
export class WatchWarnings {
  private readonly parts: WatchParts;
  private readonly given = new Set<string>();

  constructor(parts: WatchParts) {
    this.parts = parts;
  }

  /** `noEvents`: why the watcher failed, if it did. */
  ofLimits(noEvents: string | undefined): void {
    const { location, scanIntervalMs } = this.parts.settings;
    const { works, reason, otherwise } = writerStatus(this.parts);
    if (noEvents) {
      this.give(
        'events',
        `gets no events: ${noEvents}. It finds files by a scan every ${formatDuration(scanIntervalMs)}.`,
      );
    }
    if (!works && location.partner === undefined) {
      this.give('writers', `cannot see open writers: ${reason}. A file goes when ${otherwise}.`);
    }
  }

  /** `predicate` is the sentence after "The watch NAME". */
  give(topic: string, predicate: string): void {
    if (this.given.has(topic)) return;
    this.given.add(topic);
    const { name } = this.parts.settings;
    this.parts.context.log.warn({ watch: name }, printable(`The watch ${name} ${predicate}`));
  }
}

export function writerStatus({ folder, settings }: WatchParts): WatchStatus['writerCheck'] {
  const { writerCheck, isShared = false } = folder;
  return writerCheck.works ? writerCheck : { ...writerCheck, otherwise: whatDecides(settings, isShared) };
}

export function announce({ settings, context }: WatchParts): void {
  const { name, location, recursive, scanIntervalMs, marker } = settings;
  const path = formatLocation(location);
  const isPolled = !context.once && (location.partner !== undefined || !settings.events);
  const words = [
    `${context.once ? 'Reading' : 'Watching'} ${path}${recursive ? ' and its subfolders' : ''} as "${name}"`,
    ...(isPolled ? [`by a scan every ${formatDuration(scanIntervalMs)}`] : []),
    ...(marker === undefined ? [] : [`for files with the marker ${marker}`]),
  ];
  context.log.info({ watch: name, path }, printable(words.join(', ')));
}

/** What a single run has not handled, as sentences. */
export function describeLeft({ name, waiting, waitingCount }: WatchStatus, problem: string | undefined): string[] {
  const left = waiting.map(({ path, detail }) => `${path} in the watch ${name} still waits for: ${detail}.`);
  if (problem) left.unshift(`The watch ${name} could not be handled in full. ${problem}.`);
  if (waitingCount > waiting.length)
    left.push(`${plural(waitingCount - waiting.length, 'more file')} in ${name} also.`);
  return left.map(printable);
}
