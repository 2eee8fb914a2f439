import type { ComponentChildren, VNode } from 'preact';
import type { EntryState, HistoryEntry } from '../../api/types.ts';
import type { ReceiptState } from '../../model/receipt.ts';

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

export function stateLabel({ state, status, proof }: HistoryEntry): Label {
  if (proof === 'in-doubt' && status !== 'EX') return ['In doubt', 'bad'];
  if (status === 'HE') return ['Held in error', 'bad'];
  if (status === 'WR') return ['Retrying', 'warn'];
  if (status === 'WS') return ['Scheduled', 'quiet'];
  return stateLabels[state];
}

export const receiptLabels: Record<ReceiptState, Label> = {
  awaited: ['Receipt awaited', 'busy'],
  accepted: ['Accepted', 'good'],
  rejected: ['Rejected', 'bad'],
  missing: ['Receipt missing', 'bad'],
};

/** The state, and beside it what "succeeded" alone would hide. */
export function States({ entry }: { entry: HistoryEntry }): VNode {
  return (
    <span class="badges">
      <Labelled as={stateLabel(entry)} />
      {entry.proof === 'assumed' && <Badge tone="warn">Assumed</Badge>}
      {entry.receipt && <Labelled as={receiptLabels[entry.receipt.state]} />}
    </span>
  );
}
