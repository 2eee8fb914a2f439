import type { Operations } from '../api/operations.ts';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { Settings } from '../model/settings.ts';
import { addAudit } from '../store/add-audit.ts';
import { addEvents, eventLimits } from '../store/add-events.ts';
import type { Store } from '../store/sql.ts';
import { scrubReply } from './scrub-reply.ts';

export async function raiseEvent(
  store: Store,
  settings: Settings,
  actor: string,
  { title, contents = '', fields, fault, source }: Parameters<Operations['raise']>[0] & { source: string },
): Promise<void> {
  if (title.trim() === '') throw new Fault('invalid', 'An event needs a title.');
  const event = scrubReply({ title, contents, fields, fault }, scrubber(settings.secrets));
  await store.transaction(async (tx) => {
    await addEvents(tx, [{ ...event, source }]);
    await addAudit(tx, actor, 'event', clip(event.title, eventLimits.title));
  });
}
