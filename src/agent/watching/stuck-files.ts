import { formatDuration } from '../../base/format.ts';
import type { NewEvent } from '../../model/work.ts';
import { keyOf } from '../context.ts';
import { isSight } from '../folders/folder.ts';
import { steadyNow } from '../time.ts';
import type { Waiting } from './waiting-files.ts';
import { sourceOf, type WatchParts } from './watch-parts.ts';

const MOST_AT_ONCE = 500;

/** Raises FileStuck, once, for each file that has waited too long. */
export async function raiseStuckFiles({ settings, context, folder, waiting, known }: WatchParts): Promise<void> {
  if (settings.stuckAfterMs <= 0) return;
  const latest = steadyNow() - settings.stuckAfterMs;
  const files: Waiting[] = [];
  for (const file of waiting.all()) {
    if (file.since > latest || files.length === MOST_AT_ONCE) break;
    if (!file.isStuck) files.push(file);
  }
  if (files.length === 0) return;

  const looks = await folder.look(files.map(({ path }) => path));
  const versions = looks.map((look) =>
    isSight(look) ? look.version : { size: 0, mtime: '', ctime: '', identity: '' },
  );
  const asked = versions.map((version, index) => ({ path: files[index]?.path ?? '', version }));
  // Another agent may have been luckier.
  const claimed = await context.gatekeeper.claimed(settings.name, asked);
  const events: NewEvent[] = [];
  for (const [index, file] of files.entries()) {
    const look = looks[index];
    if (look === undefined || claimed[index]) {
      waiting.remove(file.path);
      if (isSight(look)) known.remember(file.path, look.print);
      continue;
    }
    const { path, waitsFor, detail } = waiting.describe(file);
    // Agents see a growing file with different stamps, but on the same day.
    const isGrowing = file.stillSince > latest + settings.stuckAfterMs / 2;
    const which = isGrowing ? `${versions[index]?.identity}:${new Date().toISOString().slice(0, 10)}` : file.print;
    events.push({
      title: 'FileStuck',
      contents: `${path} in the watch ${settings.name} has waited more than ${formatDuration(settings.stuckAfterMs)}. It waits for: ${detail}.`,
      fields: { watch: settings.name, path, file: sourceOf(settings, path).path, waitsFor },
      source: 'dropgate',
      fault: true,
      key: keyOf('stuck', settings.name, path, which),
    });
  }
  if (events.length > 0) await context.gatekeeper.raise(events);
  for (const file of files) file.isStuck = true;
}
