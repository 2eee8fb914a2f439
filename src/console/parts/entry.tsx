import type { VNode } from 'preact';
import type { NotificationRecord } from '../../api/operations.ts';
import type { HistoryEntry, Progress } from '../../api/types.ts';
import { formatBytes } from '../../base/format.ts';
import { href } from '../data/location.ts';
import type { Label } from './badge.tsx';
import { Name } from './text.tsx';

export function titleOf({ path, process, number }: HistoryEntry): string {
  return path ?? process ?? `Process ${number}`;
}

/** The console has buttons for what the commands would do. */
export const withoutCommands = (text: string): string =>
  text.replace(/ Find out, and then use "dropgate resolve.*/s, '');

export function EntryLink({ entry }: { entry: HistoryEntry }): VNode {
  return (
    <a class="strong" href={href(`/files/${entry.number}`)}>
      <Name>{titleOf(entry)}</Name>
    </a>
  );
}

export function ProgressBar({ progress: { step, bytes, total } }: { progress: Progress }): VNode {
  const amount = total ? `${formatBytes(bytes)} of ${formatBytes(total)}` : bytes > 0 && formatBytes(bytes);
  return (
    <div class="progress">
      {total ? <progress aria-label="Progress" value={bytes} max={total} /> : <progress aria-label="Progress" />}
      <span class="sub">
        {amount && `${amount} · `}
        <Name>{step}</Name>
      </span>
    </div>
  );
}

export function notificationLabel({ state, attempts }: NotificationRecord): Label {
  if (state === 'waiting') return attempts > 0 ? ['Retrying', 'warn'] : ['Waiting', 'quiet'];
  if (state === 'failed') return ['Not sent', 'bad'];
  return [state === 'sent' ? 'Sent' : 'Sent in a digest', 'good'];
}
