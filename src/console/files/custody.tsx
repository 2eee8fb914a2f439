import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { requestFor } from '../../api/routes.ts';
import type { HistoryEntry } from '../../api/types.ts';
import { formatBytes, plural } from '../../base/format.ts';
import type { CustodyReason, CustodyRecord } from '../../model/custody.ts';
import { call } from '../data/call.ts';
import { href } from '../data/location.ts';
import { useMay } from '../data/session.ts';
import { toast, useAction } from '../data/use-action.ts';
import { usePages } from '../data/use-pages.ts';
import { useQuery } from '../data/use-query.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Card, Pager } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Name, since, Time } from '../parts/text.tsx';
import { FilesHeading } from './heading.tsx';

const reasons: Record<CustodyReason, string> = {
  fetched: 'Fetched from a partner',
  waiting: 'A snapshot, taken while it waits',
  made: 'Made by a step',
  assumed: 'Its delivery is only assumed',
  replaced: 'Another file replaced it at the target',
  attachment: 'A mail is to carry it',
  receipt: 'Kept until it is accepted',
};

const nameOf = ({ source }: CustodyRecord): string => source.split(/[/\\]/).at(-1) || source;

function Why({ record: { reason, until, host } }: { record: CustodyRecord }): VNode {
  return (
    <>
      {reasons[reason]}
      {host && ` · on ${host}`}
      {until !== undefined && (
        <>
          {' · until '}
          <Time at={until} />
        </>
      )}
    </>
  );
}

function Download({ record }: { record: CustodyRecord }): VNode | null {
  if (!useMay('operator')) return null;
  const { url } = requestFor('custodyFile', { number: record.number, sha256: record.sha256 });
  return (
    <a class="button small" href={url} download aria-label={`Download ${nameOf(record)}`}>
      Download
    </a>
  );
}

const columns: Column<CustodyRecord>[] = [
  {
    title: 'File',
    kind: 'main',
    cell: (record) => (
      <>
        <a class="strong" href={href(`/files/${record.number}`)}>
          <Name>{nameOf(record)}</Name>
        </a>
        <p class="sub clipped">
          No. {record.number} · <Name>{record.source}</Name>
        </p>
      </>
    ),
  },
  { title: 'Why', kind: 'wide', cell: (record) => <Why record={record} /> },
  { title: 'Size', kind: 'number', cell: ({ size }) => formatBytes(size) },
  { title: 'Age', kind: 'number', cell: (record) => since(record.since) },
  { title: 'Download', head: '', kind: 'number', cell: (record) => <Download record={record} /> },
];

export function CustodyPage(): VNode {
  const answer = usePages('custody', {});
  return (
    <>
      <FilesHeading tab="custody" lead="dropgate's own copies of files that could otherwise be lost." />
      <Loaded answer={answer}>
        {({ items }) => (
          <div class="card">
            {items.length > 0 ? (
              <Table label="In custody" rows={items} keyOf={({ number, path }) => number + path} columns={columns} />
            ) : (
              <Empty icon="check" title="Nothing is in custody" />
            )}
            <Pager paging={answer} />
          </div>
        )}
      </Loaded>
    </>
  );
}

/** One entry's files. They can be dropped only once it has ended. */
export function InCustody({ entry: { number, status } }: { entry: HistoryEntry }): VNode | null {
  const { items = [], next } = useQuery('custody', { number }, { live: true }).data ?? {};
  const mayDrop = useMay('operator') && status === undefined;
  const [asking, setAsking] = useState(false);
  const { run } = useAction();
  if (items.length === 0) return null;

  const drop = (): Promise<void> =>
    run(async () => {
      setAsking(false);
      const [result] = (await call('command', { numbers: [number], command: { verb: 'drop-custody' } })).results;
      toast.set({ text: result?.message ?? '', failed: !result?.ok });
    });
  const button = (
    <button type="button" class="small danger" onClick={() => setAsking(true)}>
      Drop
    </button>
  );
  return (
    <Card title="In custody" aside={mayDrop && button}>
      <ul class="rows">
        {items.map((record) => (
          <li key={record.path}>
            <div>
              <Name>{nameOf(record)}</Name> <span class="faint">{formatBytes(record.size)}</span>
              <p class="sub">
                <Why record={record} />
              </p>
            </div>
            <Download record={record} />
          </li>
        ))}
        {next && <li class="faint">There are more.</li>}
      </ul>
      {asking && (
        <Dialog title="Drop from custody?" confirm="Yes, drop" onConfirm={drop} onClose={() => setAsking(false)}>
          <p>
            This deletes {next ? 'all the files' : plural(items.length, 'file')} that dropgate keeps for this Process.
            There may be no other copy, and then nothing can be sent again.
          </p>
        </Dialog>
      )}
    </Card>
  );
}
