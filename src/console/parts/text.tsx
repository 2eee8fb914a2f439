import type { VNode } from 'preact';
import { formatDuration } from '../../base/format.ts';
import { printable } from '../../base/names.ts';

/** A name from outside. Line breaks, stray bytes and marks that reverse the text are shown as escapes. */
export function Name({ children, code }: { children: string; code?: boolean }): VNode {
  return <bdi class={code ? 'name code' : 'name'}>{printable(children)}</bdi>;
}

/** Text of many lines, such as a stack trace. */
export function Lines({ children }: { children: string }): VNode {
  const lines = children.trimEnd().split(/\r?\n/);
  return <pre class="lines">{lines.map((line) => printable(line.replaceAll('\t', '    '))).join('\n')}</pre>;
}

const format = (options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat(undefined, { hourCycle: 'h23', ...options });
const seconds = format({ timeStyle: 'medium' });
const thisYear = format({ month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit' });
const anyYear = format({ dateStyle: 'medium', timeStyle: 'short' });
const full = format({ dateStyle: 'full', timeStyle: 'long' });
export const clock = format({ hour: '2-digit', minute: '2-digit' });

/** In the browser's time zone, as briefly as is unambiguous. */
export function Time({ at }: { at: number }): VNode {
  const [date, now] = [new Date(at), new Date()];
  if (Number.isNaN(date.getTime())) return <span>{at}</span>;
  const earlier = date.getFullYear() === now.getFullYear() ? thisYear : anyYear;
  return (
    <time dateTime={date.toISOString()} title={full.format(date)}>
      {(date.toDateString() === now.toDateString() ? seconds : earlier).format(date)}
    </time>
  );
}

export function since(time: number): string {
  return formatDuration(Math.max(1, Math.round(Math.abs(Date.now() - time) / 1000)) * 1000);
}

export const count = (value: number): string => value.toLocaleString('en-US');
