import type { VNode } from 'preact';
import type { AuditRecord, EventRecord } from '../../api/operations.ts';
import { filter, href, type Query } from '../data/location.ts';
import { usePages } from '../data/use-pages.ts';
import { Badge, Labelled } from '../parts/badge.tsx';
import { notificationLabel } from '../parts/entry.tsx';
import { Select, TextInput } from '../parts/inputs.tsx';
import { Facts, Heading, Pager, Tabs } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Lines, Name, Time } from '../parts/text.tsx';
import { TimeFilter, useSpan } from '../parts/time-filter.tsx';

export function EventsPage({ query }: { query: Query }): VNode {
  const audit = query.show === 'audit';
  const tabs = [
    { label: 'Events', href: href('/events'), current: !audit },
    { label: 'Who did what', href: href('/events', { show: 'audit' }), current: audit },
  ];
  return (
    <>
      <Heading title="Events" lead="What happened, which rule it met, and who was told." />
      <Tabs label="Records" tabs={tabs} />
      {audit ? <Audit /> : <Events query={query} />}
    </>
  );
}

function Events({ query }: { query: Query }): VNode {
  const title = query.title?.trim() || undefined;
  const answer = usePages('events', { title, faultsOnly: query.only === 'faults' || undefined, ...useSpan(query) });
  return (
    <>
      <search class="filters">
        <TextInput
          type="search"
          aria-label="Title"
          placeholder="Part of a title"
          value={query.title}
          onChange={(typed) => filter({ title: typed })}
        />
        <Select
          aria-label="Kind"
          value={query.only}
          options={[
            ['', 'All events'],
            ['faults', 'Faults only'],
          ]}
          onChange={(only) => filter({ only })}
        />
        <TimeFilter query={query} />
      </search>
      <Loaded answer={answer}>
        {({ items }) => (
          <div class="card">
            {items.length > 0 ? (
              <Table label="Events" rows={items} keyOf={({ id }) => id} columns={eventColumns} />
            ) : (
              <Empty icon="events" title={Object.keys(query).length > 0 ? 'Nothing matches' : 'No events yet'}>
                <p>Faults, lines of followed logs, and what “dropgate event” raises show up here.</p>
              </Empty>
            )}
            <Pager paging={answer} />
          </div>
        )}
      </Loaded>
    </>
  );
}

function EventText({ event: { title, contents, fault, fields, source } }: { event: EventRecord }): VNode {
  const facts = Object.entries(fields).map(([key, value]): [string, VNode] => [key, <Name>{String(value)}</Name>]);
  return (
    <details class="event">
      <summary>
        <strong>
          <Name>{title}</Name>
        </strong>{' '}
        {fault && <Badge tone="bad">Fault</Badge>}
        <span class="sub clipped">
          <Name>{contents.trimStart().split(/\r?\n/, 1)[0] ?? ''}</Name>
        </span>
      </summary>
      {contents && <Lines>{contents}</Lines>}
      <Facts facts={[['raised by', source], ...facts]} />
    </details>
  );
}

const eventColumns: Column<EventRecord>[] = [
  { title: 'Event', kind: 'main', cell: (event) => <EventText event={event} /> },
  {
    title: 'Rule',
    cell: ({ rule, handled, number }) => (
      <>
        {rule && <span class="narrow-only">Rule: </span>}
        {rule ?? <span class="faint">{handled ? 'No rule' : 'Not handled yet'}</span>}
        {number !== undefined && (
          <p class="sub">
            <a href={href(`/files/${number}`)}>Process {number}</a>
          </p>
        )}
      </>
    ),
  },
  {
    title: 'Notifications',
    kind: 'wide',
    cell: ({ notifications }) =>
      notifications.map((notification) => (
        <div key={notification.id} class="notification">
          <Labelled as={notificationLabel(notification)} /> {notification.recipient}
          {notification.error && notification.sentAt === undefined && <p class="sub">{notification.error}</p>}
        </div>
      )),
  },
  { title: 'Time', kind: 'number', cell: ({ time }) => <Time at={time} /> },
];

const auditColumns: Column<AuditRecord>[] = [
  { title: 'Who', kind: 'tight', cell: ({ actor }) => <strong>{actor}</strong> },
  { title: 'Did', kind: 'tight', cell: ({ action }) => action.replaceAll('-', ' ') },
  { title: 'What', kind: 'main', cell: ({ detail }) => <Name>{detail}</Name> },
  { title: 'Time', kind: 'number', cell: ({ time }) => <Time at={time} /> },
];

function Audit(): VNode {
  const answer = usePages('audit', {});
  return (
    <Loaded answer={answer}>
      {({ items }) => (
        <div class="card">
          {items.length > 0 ? (
            <Table label="Who did what" rows={items} keyOf={({ id }) => id} columns={auditColumns} />
          ) : (
            <Empty icon="events" title="Nobody has done anything yet" />
          )}
          <Pager paging={answer} />
        </div>
      )}
    </Loaded>
  );
}
