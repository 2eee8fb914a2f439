import type { Page, QueueEntry, StatisticsRecord } from '../../api/operations.ts';
import type { QueueStatus } from '../../api/types.ts';
import type { QueueFilter, Selectors, StatisticsFilter } from '../../language/direct/command.ts';
import { matchesWildcard } from '../../operations/wildcard.ts';
import { pages } from '../connect.ts';
import type { Session } from './session.ts';

type Query = Omit<Selectors, 'snode'> & { partner?: string[]; limit: number; cursor?: string };

export function selectProcesses(
  session: Session,
  selectors: Selectors,
  filter: QueueFilter = {},
): AsyncGenerator<QueueEntry> {
  const status = filter.status as QueueStatus[] | undefined;
  return select(session, selectors, (query) => session.operations.queue({ ...query, ...filter, status }));
}

export function selectRecords(
  session: Session,
  selectors: Selectors,
  filter: StatisticsFilter,
): AsyncGenerator<StatisticsRecord> {
  return select(session, selectors, (query) => session.operations.statistics({ ...query, ...filter }));
}

/** Work with no partner has this node as its `snode`. */
async function* select<Item extends { partner?: string }>(
  session: Session,
  { snode, ...selectors }: Selectors,
  read: (query: Query) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  const named = (name: string): boolean => snode?.some((pattern) => matchesWildcard(pattern, name)) ?? true;
  const local = snode === undefined || named(await session.node());
  for await (const { items } of pages((paged) =>
    read({ ...selectors, partner: local ? undefined : snode, ...paged }),
  )) {
    yield* items.filter(({ partner }) => (partner === undefined ? local : named(partner)));
  }
}
