import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { QueueEntry, QueueQuery, Status } from '../../api/operations.ts';
import { formatBytes } from '../../base/format.ts';
import { call } from '../data/call.ts';
import { live } from '../data/live.ts';
import { href, type Query } from '../data/location.ts';
import { useMay } from '../data/session.ts';
import { useShared } from '../data/shared.ts';
import { useAction } from '../data/use-action.ts';
import { usePages } from '../data/use-pages.ts';
import { Labelled, stateLabel } from '../parts/badge.tsx';
import { Commands, tellResults } from '../parts/commands.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { EntryLink, ProgressBar, withoutCommands } from '../parts/entry.tsx';
import { Check, Field } from '../parts/inputs.tsx';
import { Heading, Pager, Tabs } from '../parts/layout.tsx';
import { SelectableTable } from '../parts/selectable-table.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import type { Column } from '../parts/table.tsx';
import { count, Name, since } from '../parts/text.tsx';

interface View {
  show?: string;
  label: string;
  filter: QueueQuery;
  length(status: Status): number;
}

const everything: View = {
  label: 'All',
  filter: {},
  length: ({ queue }) => queue.exec + queue.wait + queue.timer + queue.hold,
};

const views: View[] = [
  everything,
  { show: 'running', label: 'Running', filter: { queue: 'exec' }, length: ({ queue }) => queue.exec },
  {
    show: 'waiting',
    label: 'Waiting',
    filter: { status: ['WA', 'WC', 'WR', 'WS'] },
    length: ({ queue }) => queue.wait + queue.timer,
  },
  { show: 'held', label: 'Held', filter: { queue: 'hold' }, length: ({ queue }) => queue.hold },
  { show: 'error', label: 'In error', filter: { status: ['HE'] }, length: ({ heldInError }) => heldInError },
];

export function QueuePage({ query }: { query: Query }): VNode {
  const { status } = useShared(live);
  const mayCommand = useMay('operator');
  const view = views.find(({ show }) => show === query.show) ?? everything;
  const answer = usePages('queue', view.filter);
  const tabs = views.map((each) => ({
    label: each.label,
    href: href('/queue', { show: each.show }),
    current: each === view,
    count: status && count(each.length(status)),
  }));
  return (
    <>
      <Heading title="Queue" lead="What runs, what waits, and why.">
        {mayCommand && <RetryAll />}
      </Heading>
      <Tabs label="Queues" tabs={tabs} />
      <Loaded answer={answer}>
        {({ items }) => (
          <div class="card">
            {items.length > 0 ? (
              <SelectableTable label="Queue" entries={items} columns={[...columns, mayCommand && actions]} />
            ) : (
              <Empty icon="check" title={view === everything ? 'The queue is empty' : 'Nothing here'}>
                <a href={href('/files')}>See what has finished</a>
              </Empty>
            )}
            <Pager paging={answer} />
          </div>
        )}
      </Loaded>
    </>
  );
}

const actions: Column<QueueEntry> = {
  title: 'Actions',
  kind: 'number',
  cell: (entry) => (
    <div class="actions small">
      <Commands entries={[entry]} inRow />
    </div>
  ),
};

const columns: Column<QueueEntry>[] = [
  {
    title: 'File or Process',
    kind: 'main',
    cell: (entry) => (
      <>
        <EntryLink entry={entry} />
        <p class="sub">
          {[`No. ${entry.number}`, entry.rule, entry.size !== undefined && formatBytes(entry.size)]
            .filter(Boolean)
            .join(' · ')}
        </p>
      </>
    ),
  },
  { title: 'State', kind: 'tight', cell: (entry) => <Labelled as={stateLabel(entry)} /> },
  {
    title: 'Progress, or why it waits',
    kind: 'wide',
    cell: ({ progress, why }) =>
      progress ? <ProgressBar progress={progress} /> : why && <Name>{withoutCommands(why)}</Name>,
  },
  { title: 'Priority', kind: 'minor', cell: ({ priority }) => priority },
  { title: 'Age', kind: 'number', cell: ({ arrivedAt }) => since(arrivedAt) },
];

function RetryAll(): VNode {
  const [asking, setAsking] = useState(false);
  const [current, setCurrent] = useState(false);
  const { run } = useAction();
  const retry = (): Promise<void> =>
    run(async () => {
      setAsking(false);
      tellResults((await call('retryFailed', { current })).results, 'retried');
    });
  return (
    <>
      <button type="button" onClick={() => setAsking(true)}>
        Retry all failures
      </button>
      {asking && (
        <Dialog title="Retry all failures?" confirm="Yes, retry" onConfirm={retry} onClose={() => setAsking(false)}>
          <p>Every Process that is held in error, and every one in the history that has failed, is tried again.</p>
          <Field label="Use current rules" help="Otherwise each runs as it was first queued, with any mistake in it.">
            {(ties) => <Check {...ties} toggle checked={current} onChange={setCurrent} />}
          </Field>
        </Dialog>
      )}
    </>
  );
}
