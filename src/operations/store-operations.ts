import type { EntryDetail, Operations } from '../api/operations.ts';
import { Fault } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { Settings } from '../model/settings.ts';
import { type Spec, toHistoryEntry } from '../store/entry.ts';
import { findAudit } from '../store/queries/find-audit.ts';
import { findEvents, findNotifications } from '../store/queries/find-events.ts';
import { findEntry, findHistory } from '../store/queries/find-history.ts';
import { findQueue } from '../store/queries/find-queue.ts';
import type { Store } from '../store/sql.ts';
import { readText } from '../store/texts.ts';
import { toQueueEntries } from './explain-wait.ts';
import { scrubReply } from './scrub-reply.ts';
import { readStatus } from './status.ts';
import { belowItsWatch } from './whole-path.ts';

/** `actor` is who the history names for what is done: a token's name, or a user of this host. `source` is that of its events. */
export function storeOperations(
  store: Store,
  settings: Settings,
  actor: string,
  source: 'api' | 'command' = 'api',
): Operations {
  const scrubbed = async <Reply>(reply: Promise<Reply>): Promise<Reply> =>
    scrubReply(await reply, scrubber(settings.secrets));
  // What `status` and the lists do not need is loaded at first use, since each module adds to every start.
  const tokens = async (): Promise<Pick<Operations, 'createToken' | 'tokens' | 'revokeToken'>> =>
    (await import('./token-operations.ts')).tokenOperations(store, actor);
  const queue = async (): Promise<Pick<Operations, 'submit' | 'command' | 'retryFailed' | 'pausePartner' | 'stop'>> =>
    (await import('../core/queue-commands.ts')).queueCommands(store, settings, actor);

  return {
    status: () => scrubbed(readStatus(store, settings)),
    history: (query) =>
      scrubbed(
        findHistory(store, belowItsWatch(query, settings.watch)).then((page) => ({
          ...page,
          items: page.items.map(toHistoryEntry),
        })),
      ),
    entry: (number) => scrubbed(readEntry(store, number)),
    queue: (query) =>
      scrubbed(
        findQueue(store, query).then(async (page) => ({ ...page, items: await toQueueEntries(store, page.items) })),
      ),
    statistics: async (query) => scrubbed((await import('./statistics.ts')).findStatistics(store, query)),
    followStatistics: async (query) =>
      scrubbed((await import('./follow-statistics.ts')).followStatistics(store, query)),
    events: (query) => scrubbed(findEvents(store, query)),
    audit: (query) => scrubbed(findAudit(store, query)),
    custody: async (query) => (await import('./custody.ts')).findCustody(store, settings, query),

    async submit(request) {
      const { file, text } =
        request.text === undefined
          ? (await import('../config/library.ts')).readLibraryProcess(settings, request.file)
          : request;
      return scrubbed((await queue()).submit({ ...request, file, text }));
    },
    command: async (numbers, command) => scrubbed((await queue()).command(numbers, command)),
    retryFailed: async (options) => scrubbed((await queue()).retryFailed(options)),
    acknowledge: async (word) =>
      (await import('../core/receipts/acknowledge.ts')).acknowledge(store, settings, actor, word),
    pausePartner: async (name, paused) => (await queue()).pausePartner(name, paused),
    stop: async (mode) => (await queue()).stop(mode),

    raise: async (event) => (await import('./raise-event.ts')).raiseEvent(store, settings, actor, { ...event, source }),
    createToken: async (name, role, folders) => (await tokens()).createToken(name, role, folders),
    tokens: async () => (await tokens()).tokens(),
    revokeToken: async (name) => (await tokens()).revokeToken(name),
  };
}

async function readEntry(store: Store, number: number): Promise<EntryDetail> {
  const row = await findEntry(store, number);
  if (!row)
    throw new Fault('missing', `There is no Process or arrival ${number}. It may have been pruned from the history.`);
  const { work } = JSON.parse(row.spec) as Spec;
  const [queued] = await toQueueEntries(store, row.status === null ? [] : [row]);
  const text = work?.kind === 'process' ? await readText(store, work.textHash) : undefined;
  return {
    ...toHistoryEntry(row),
    why: queued?.why,
    progress: queued?.progress,
    text: text && (await import('../language/mask.ts')).maskPasswords(text),
    notifications: (await findNotifications(store, 'number', [number])).get(number) ?? [],
  };
}
