import { comparable } from '../../base/glob.ts';
import type { FollowSettings } from '../../model/settings.ts';
import { compileRegex, requiredLiterals } from '../../rules/regex.ts';
import type { Line } from './lines.ts';
import { isEcho } from './own-lines.ts';
import { type Continues, stackTraceAfter } from './stack-trace.ts';

const MOST_EVENTS = 500;

export interface Patterns {
  starts(line: string): boolean;
  titleOf(line: string): string;
  after(first: string): Continues;
}

export interface LoggedEvent {
  start: number;
  title: string;
  lines: string[];
}

/** What may be taken as finished, though more could follow: nothing, the last event, or also a line with no break. */
export type Finished = 'nothing' | 'event' | 'line';

export function compilePatterns({ start, continues }: Pick<FollowSettings, 'start' | 'continues'>): Patterns {
  const starter = compileRegex(start, true);
  const continuer = continues === undefined ? undefined : compileRegex(continues, true);
  // Nearly all lines of a log match nothing, and this tells so many times faster than the expression does.
  const literals = requiredLiterals(start).map((literal) => comparable(literal));
  const mayStart = (line: string): boolean => {
    const folded = comparable(line);
    return literals.every((literal) => folded.includes(literal));
  };
  return {
    starts: (line) => mayStart(line) && !isEcho(line) && starter.test(line.normalize('NFC')),
    titleOf: (line) =>
      (starter.groups.includes('title') && starter.capture(line.normalize('NFC'), 'title')?.trim()) || line,
    after: continuer ? () => (line, starts) => !starts && continuer.test(line.normalize('NFC')) : stackTraceAfter,
  };
}

/** The events that are complete, and how many bytes need not be read again. */
export function findEvents(
  lines: Iterable<Line>,
  patterns: Patterns,
  finished: Finished,
): { events: LoggedEvent[]; used: number } {
  const events: LoggedEvent[] = [];
  let open: { event: LoggedEvent; continues: Continues } | undefined;
  let used = 0;
  for (const { text, start, end, isWhole } of lines) {
    if (!isWhole && finished !== 'line') return { events, used: open?.event.start ?? used };
    const starts = patterns.starts(text);
    if (open && (text.trim() === '' || open.continues(text, starts))) {
      open.event.lines.push(text);
    } else {
      if (open && events.push(open.event) === MOST_EVENTS) return { events, used };
      const event = starts && { start, title: patterns.titleOf(text).trim(), lines: [text] };
      open = event ? { event, continues: patterns.after(text) } : undefined;
      // The rest of it may yet make it match.
      if (!open && !isWhole) return { events, used };
    }
    used = end;
  }
  if (open && finished === 'nothing') return { events, used: open.event.start };
  return { events: open ? [...events, open.event] : events, used };
}
