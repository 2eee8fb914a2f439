import type { EntryDetail, Operations } from '../api/operations.ts';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { Settings } from '../base/settings.ts';
import { addAudit } from '../store/add-audit.ts';
import { addEvents, eventLimits } from '../store/add-events.ts';
import { type Spec, toHistoryEntry } from '../store/entry.ts';
import { findAudit } from '../store/queries/find-audit.ts';
import { findEvents, findNotifications } from '../store/queries/find-events.ts';
import { findEntry, findHistory } from '../store/queries/find-history.ts';
import { findQueue } from '../store/queries/find-queue.ts';
import type { Store } from '../store/sql.ts';
import { readText } from '../store/texts.ts';
import { toQueueEntries } from './explain-wait.ts';
import { scrubReply } from './scrub-reply.ts';
import { findStatistics } from './statistics.ts';
import { readStatus } from './status.ts';
import { tokenOperations } from './token-operations.ts';

/** `actor` is who the history names for what is done: a token's name, or a user of this host. `source` is that of its events. */
export function storeOperations(
  store: Store,
  settings: Settings,
  actor: string,
  source: 'api' | 'command' = 'api',
): Operations {
  const scrubbed = async <Reply>(reply: Promise<Reply>): Promise<Reply> =>
    scrubReply(await reply, scrubber(settings.secrets));
  // Loaded at first use: it brings the Process language along, which no report needs.
  const queue = async (): Promise<Pick<Operations, 'submit' | 'command' | 'retryFailed' | 'pausePartner' | 'stop'>> =>
    (await import('../core/queue-commands.ts')).queueCommands(store, settings, actor);

  return {
    status: () => scrubbed(readStatus(store, settings)),
    history: (query) =>
      scrubbed(findHistory(store, query).then((page) => ({ ...page, items: page.items.map(toHistoryEntry) }))),
    entry: (number) => scrubbed(readEntry(store, number)),
    queue: (query) =>
      scrubbed(
        findQueue(store, query).then(async (page) => ({ ...page, items: await toQueueEntries(store, page.items) })),
      ),
    statistics: (query) => scrubbed(findStatistics(store, query)),
    events: (query) => scrubbed(findEvents(store, query)),
    audit: (query) => scrubbed(findAudit(store, query)),

    async submit(request) {
      const { file, text } =
        request.text === undefined
          ? (await import('../config/library.ts')).readLibraryProcess(settings, request.file)
          : request;
      return scrubbed((await queue()).submit({ ...request, file, text }));
    },
    command: async (numbers, command) => scrubbed((await queue()).command(numbers, command)),
    retryFailed: async () => scrubbed((await queue()).retryFailed()),
    pausePartner: async (name, paused) => (await queue()).pausePartner(name, paused),
    stop: async (mode) => (await queue()).stop(mode),

    async raise({ title, contents = '', fields, fault }) {
      if (title.trim() === '') throw new Fault('invalid', 'An event needs a title.');
      const event = scrubReply({ title, contents, fields, fault }, scrubber(settings.secrets));
      await store.transaction(async (tx) => {
        await addEvents(tx, [{ ...event, source }]);
        await addAudit(tx, actor, 'event', clip(event.title, eventLimits.title));
      });
    },
    ...tokenOperations(store, actor),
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
