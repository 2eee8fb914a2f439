import type { VNode } from 'preact';
import type { HourCounts, Status } from '../../api/operations.ts';
import { formatBytes, plural } from '../../base/format.ts';
import { live } from '../data/live.ts';
import { href } from '../data/location.ts';
import { useShared } from '../data/shared.ts';
import { Card, Heading } from '../parts/layout.tsx';
import { Empty, Loading, Notice } from '../parts/states.tsx';
import { count, Name, since } from '../parts/text.tsx';
import { Chart } from './chart.tsx';
import { Agents, Expected, Partners } from './surroundings.tsx';
import { Watches, watchesOf } from './watches.tsx';

export function OverviewPage(): VNode {
  const { status, error } = useShared(live);
  return (
    <>
      <Heading title="Overview" />
      {status ? <Overview status={status} /> : !error && <Loading />}
    </>
  );
}

function Overview({ status }: { status: Status }): VNode {
  const { arrivals, deliveries, failures } = status.totals;
  return (
    <>
      <Attention sentences={status.attention} />
      {arrivals + deliveries + failures === 0 ? (
        <FirstFile status={status} />
      ) : (
        <>
          <Tiles status={status} />
          <Chart hours={status.hours} />
        </>
      )}
      <div class="halves">
        <div>
          <Watches status={status} />
          <Agents members={status.members} />
        </div>
        {status.partners.length + status.expects.length > 0 && (
          <div>
            {status.expects.length > 0 && <Expected expects={status.expects} />}
            {status.partners.length > 0 && <Partners partners={status.partners} />}
          </div>
        )}
      </div>
    </>
  );
}

/** The sentences are those of `dropgate status`. Where one ends in a command that has a page, the page is offered. */
const pagesForCommands: [RegExp, string, string][] = [
  [/See "dropgate queue[^"]*"\.$/, 'Open the queue', href('/queue', { show: 'error' })],
  [/See "dropgate history --receipt missing"\.$/, 'Show them', href('/files', { receipt: 'missing' })],
  [/See "dropgate history --receipt rejected"\.$/, 'Show them', href('/files', { receipt: 'rejected' })],
  [/See "dropgate history[^"]*"\.$/, 'Show the failures', href('/files', { state: 'failed' })],
  [/"dropgate events".*$/, 'Show the events', href('/events')],
];

function Attention({ sentences }: { sentences: string[] }): VNode {
  if (sentences.length === 0) {
    return (
      <Notice tone="good">
        <strong>All is well.</strong> Nothing needs your attention.
      </Notice>
    );
  }
  return (
    <Notice tone="warn">
      <strong>{plural(sentences.length, 'thing needs', 'things need')} attention</strong>
      <ul>
        {sentences.map((sentence) => {
          const [command, label, to] = pagesForCommands.find(([pattern]) => pattern.test(sentence)) ?? [];
          return (
            <li key={sentence}>
              <Name>{command ? sentence.replace(command, '') : sentence}</Name>
              {to && <a href={to}>{label}</a>}
            </li>
          );
        })}
      </ul>
    </Notice>
  );
}

function FirstFile({ status }: { status: Status }): VNode {
  const paths = [...new Set(watchesOf(status).map(({ path }) => path))];
  return (
    <Card title="Getting started">
      {paths.length === 0 ? (
        <Empty icon="inbox" title="No folder is watched yet">
          <a href={href('/rules')}>Add a watch</a>
        </Empty>
      ) : (
        <Empty icon="inbox" title="No files yet">
          <p>Drop a file into {paths.length > 1 ? 'one of these folders' : 'this folder'}, and it will show up here.</p>
          {paths.map((path) => (
            <p key={path} class="lines">
              <Name>{path}</Name>
            </p>
          ))}
        </Empty>
      )}
    </Card>
  );
}

function Tiles({ status: { hours, queue, oldestWaitingAt, receipts } }: { status: Status }): VNode {
  const sum = (key: keyof HourCounts): number => hours.reduce((total, hour) => total + hour[key], 0);
  const queued = Object.values(queue).reduce((total, length) => total + length, 0);
  const oldest = oldestWaitingAt === undefined ? 'no file waits' : `oldest file ${since(oldestWaitingAt)}`;
  const day = (state?: string): string => href('/files', { state, time: '24h' });
  const tiles: [label: string, value: number, note: string, to: string][] = [
    ['Arrived', sum('arrivals'), 'in 24 hours', day()],
    ['Delivered', sum('deliveries'), `${formatBytes(sum('bytes'))} in 24 hours`, day('succeeded')],
    ['Failures', sum('failures'), 'in 24 hours', day('failed')],
    ['In the queue', queued, oldest, href('/queue')],
  ];
  if (receipts.oldestAwaitedAt !== undefined) {
    const longest = `longest ${since(receipts.oldestAwaitedAt)}`;
    tiles.push(['Receipts awaited', receipts.awaited, longest, href('/files', { receipt: 'awaited' })]);
  }
  return (
    <div class="tiles">
      {tiles.map(([label, value, note, to]) => (
        <a key={label} class="card" href={to}>
          <span>{label}</span>
          <strong>{count(value)}</strong>
          <span class="sub">{note}</span>
        </a>
      ))}
    </div>
  );
}
