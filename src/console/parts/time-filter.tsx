import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { filter, type Query } from '../data/location.ts';
import { Select, TextInput } from './inputs.tsx';

const HOUR = 3_600_000;
const spans: [key: string, label: string, ms?: number][] = [
  ['', 'Any time'],
  ['1h', 'Last hour', HOUR],
  ['24h', 'Last 24 hours', 24 * HOUR],
  ['7d', 'Last 7 days', 7 * 24 * HOUR],
  ['30d', 'Last 30 days', 30 * 24 * HOUR],
  ['between', 'Between…'],
];

/** The span that the address asks for. "Last hour" is fixed when it is chosen, so that paging stays put. */
export function useSpan({ time, from, to }: Query): { since?: number; until?: number } {
  return useMemo(() => {
    const ms = spans.find(([key]) => key === time)?.[2];
    if (ms) return { since: Date.now() - ms };
    if (time !== 'between') return {};
    return { since: Date.parse(from ?? '') || undefined, until: Date.parse(to ?? '') + 59_999 || undefined };
  }, [time, from, to]);
}

export function TimeFilter({ query }: { query: Query }): VNode {
  return (
    <>
      <Select
        aria-label="Time"
        value={query.time}
        options={spans.map(([key, label]) => [key, label])}
        onChange={(time) => filter({ time, from: undefined, to: undefined })}
      />
      {query.time === 'between' && (
        <div class="between">
          <TextInput aria-label="From" type="datetime-local" value={query.from} onChange={(from) => filter({ from })} />
          and
          <TextInput aria-label="To" type="datetime-local" value={query.to} onChange={(to) => filter({ to })} />
        </div>
      )}
    </>
  );
}
