import type { VNode } from 'preact';
import { requestFor } from '../../api/routes.ts';
import type { EntryState, HistoryEntry } from '../../api/types.ts';
import { formatBytes } from '../../base/format.ts';
import { fold } from '../../base/names.ts';
import type { ReceiptState } from '../../model/receipt.ts';
import { live } from '../data/live.ts';
import { filter, href, type Query } from '../data/location.ts';
import { useShared } from '../data/shared.ts';
import { usePages } from '../data/use-pages.ts';
import { useQuery } from '../data/use-query.ts';
import { WaitingFiles, watchesOf } from '../overview/watches.tsx';
import { type Label, receiptLabels, States, stateLabels } from '../parts/badge.tsx';
import { canRetry } from '../parts/commands.tsx';
import { EntryLink } from '../parts/entry.tsx';
import { Icon } from '../parts/icon.tsx';
import { Select, TextInput } from '../parts/inputs.tsx';
import { Card, Pager } from '../parts/layout.tsx';
import { SelectableTable } from '../parts/selectable-table.tsx';
import { Empty, Loaded, Notice } from '../parts/states.tsx';
import type { Column } from '../parts/table.tsx';
import { Name, Time } from '../parts/text.tsx';
import { TimeFilter, useSpan } from '../parts/time-filter.tsx';
import { FilesHeading } from './heading.tsx';
import { ReceiptWords } from './receipt.tsx';

const optionsOf = (labels: Record<string, Label>): [string, string][] =>
  Object.entries(labels).map(([state, [label]]) => [state, label]);

function Outcome({ entry: { error, targets, state, steps } }: { entry: HistoryEntry }): VNode | null {
  const cause = state === 'succeeded' ? undefined : error;
  // A set's main file goes last, and only its trigger follows.
  const main = steps.findLast(({ target, code, label }) => target && code === 0 && label !== 'trigger')?.target;
  const text = cause ?? (main && `→ ${main}${targets.length > 1 ? ` and ${targets.length - 1} more` : ''}`);
  if (!text) return null;
  return (
    <p class="sub clipped" title={text}>
      <Name>{text}</Name>
    </p>
  );
}

const columns: Column<HistoryEntry>[] = [
  {
    title: 'File or Process',
    kind: 'main',
    cell: (entry) => (
      <>
        <EntryLink entry={entry} />
        <Outcome entry={entry} />
        {entry.receipt && entry.receipt.state !== 'accepted' && (
          <p class="sub clipped">
            <ReceiptWords receipt={entry.receipt} />
          </p>
        )}
      </>
    ),
  },
  { title: 'State', kind: 'tight', cell: (entry) => <States entry={entry} /> },
  { title: 'Rule', cell: ({ rule }) => rule },
  { title: 'Watch', kind: 'minor', cell: ({ watch }) => watch },
  { title: 'Size', kind: 'number', cell: ({ size }) => size !== undefined && formatBytes(size) },
  { title: 'Arrived', kind: 'number', cell: ({ arrivedAt }) => <Time at={arrivedAt} /> },
];

export function FilesPage({ query }: { query: Query }): VNode {
  const state = query.state ? [query.state as EntryState] : undefined;
  const receipt = query.receipt as ReceiptState | undefined;
  const name = query.name?.trim() || undefined;
  const filters = { rule: query.rule, state, receipt, ...useSpan(query) };
  const byName = usePages('history', query.in === 'target' && name ? undefined : { name, ...filters });
  // Targets take longer to search, so that is done only when asked for, or when no name matches.
  const foundNoName = !byName.stale && byName.page === 1 && byName.data?.items.length === 0;
  const ofTargets = name !== undefined && (query.in === 'target' || foundNoName);
  const byTarget = usePages('history', ofTargets ? { target: name, ...filters } : undefined);
  const answer = ofTargets ? byTarget : byName;
  const search = { [ofTargets ? 'target' : 'name']: name, ...filters };
  const rules = useQuery('draft', {}).data?.rules.flatMap(({ rule }) => (rule.name ? [String(rule.name)] : [])) ?? [];
  return (
    <>
      <FilesHeading tab="history" lead="Every arrival and Process, and what became of it.">
        <a class="button" href={requestFor('historyCsv', search).url} download>
          <Icon name="download" /> Export CSV
        </a>
      </FilesHeading>
      <search class="filters">
        <TextInput
          type="search"
          aria-label="Name"
          placeholder="Part of a name or target, or INV_*.csv"
          value={query.name}
          onChange={(name) => filter({ name })}
        />
        <TextInput
          aria-label="Rule"
          placeholder="Any rule"
          suggestions={[...rules, 'default', 'error']}
          value={query.rule}
          onChange={(rule) => filter({ rule })}
        />
        <Select
          aria-label="State"
          value={query.state}
          options={[['', 'Any state'], ...optionsOf(stateLabels)]}
          onChange={(chosen) => filter({ state: chosen })}
        />
        <Select
          aria-label="Receipt"
          value={query.receipt}
          options={[['', 'Any receipt'], ...optionsOf(receiptLabels)]}
          onChange={(receipt) => filter({ receipt })}
        />
        <TimeFilter query={query} />
      </search>
      {name && <NotReady name={name} />}
      {name && answer.data && !(ofTargets && answer.data.items.length > 0) && <Ignored name={name} />}
      {name && Boolean(answer.data?.items.length) && <Scope ofTargets={ofTargets} foundNoName={foundNoName} />}
      <Loaded answer={answer}>
        {({ items }) => (
          <div class="card">
            {items.length > 0 ? (
              <SelectableTable label="Files" entries={items} columns={columns} isSelectable={canRetry} />
            ) : (
              <NoFiles searched={Object.keys(query).length > 0} />
            )}
            <Pager paging={answer} />
          </div>
        )}
      </Loaded>
    </>
  );
}

function Scope({ ofTargets, foundNoName }: { ofTargets: boolean; foundNoName: boolean }): VNode {
  return (
    <p class="scope faint">
      {ofTargets ? 'The last delivery to each target that matches. ' : 'Files whose name matches. '}
      {!foundNoName && (
        <button type="button" class="link" onClick={() => filter({ in: ofTargets ? undefined : 'target' })}>
          Search {ofTargets ? 'names' : 'targets'} instead
        </button>
      )}
    </p>
  );
}

function Ignored({ name }: { name: string }): VNode | null {
  const { data, stale } = useQuery('explainAbsence', { name }, { delayMs: 250 });
  if (stale || !data?.reasons.length) return null;
  return (
    <Notice tone="warn">
      <strong>A file of this name may have no record.</strong>
      <ul>
        {data.reasons.map((reason) => (
          <li key={reason}>{reason}</li>
        ))}
      </ul>
    </Notice>
  );
}

function NoFiles({ searched }: { searched: boolean }): VNode {
  return searched ? (
    <Empty icon="search" title="Nothing matches">
      <a href={href('/files')}>Clear the search</a>
    </Empty>
  ) : (
    <Empty icon="inbox" title="No files yet">
      <a href={href('/')}>See where to drop one</a>
    </Empty>
  );
}

/** A file that has not settled has no history yet, and may be the very one that is looked for. */
function NotReady({ name }: { name: string }): VNode | null {
  const { status } = useShared(live);
  const parts = fold(name).split(/[*?]/);
  const files = (status ? watchesOf(status) : [])
    .flatMap(({ waiting = [] }) => waiting)
    .filter(({ path }) => parts.every((part) => fold(path).includes(part)));
  if (files.length === 0) return null;
  return (
    <Card title="Seen, but not ready yet">
      <div class="body">
        <WaitingFiles files={files} />
      </div>
    </Card>
  );
}
