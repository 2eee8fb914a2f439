import type { ComponentChildren, VNode } from 'preact';
import type { EntryState, HistoryEntry } from '../../api/types.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'quiet';
export type Label = [text: string, tone: Tone];

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Labelled({ as: [text, tone] }: { as: Label }): VNode {
  return <Badge tone={tone}>{text}</Badge>;
}

export const stateLabels: Record<EntryState, Label> = {
  queued: ['Queued', 'quiet'],
  running: ['Running', 'busy'],
  held: ['Held', 'warn'],
  succeeded: ['Succeeded', 'good'],
  failed: ['Failed', 'bad'],
  cancelled: ['Cancelled', 'quiet'],
  gone: ['Gone', 'warn'],
  superseded: ['Superseded', 'quiet'],
  skipped: ['Skipped', 'quiet'],
  unmatched: ['Unmatched', 'warn'],
  ignored: ['Ignored', 'quiet'],
};

export function stateLabel({ state, status }: HistoryEntry): Label {
  if (status === 'HE') return ['Held in error', 'bad'];
  if (status === 'WR') return ['Retrying', 'warn'];
  if (status === 'WS') return ['Scheduled', 'quiet'];
  return stateLabels[state];
}
