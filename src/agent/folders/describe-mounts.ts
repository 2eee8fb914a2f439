import { holdsWritesBack, isLocal, isWithin, type Mount, mountOf, readMounts, realPathOf } from '../../base/mounts.ts';
import { SHARE_SETTLE_MS } from '../../model/settings/watch.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { expectedWriterCheck, whatDecides } from './writer-check.ts';

export interface WatchOnMount {
  watch: string;
  mount: string;
  type: string;
  /** What tells that a file there is complete, as sentences. */
  decides: string;
}

/** For `check`: the watches that are not on this host's own disks. */
export function describeMounts(watches: WatchSettings[], mounts = readMounts()): WatchOnMount[] {
  return watches.flatMap((watch) => {
    if (watch.location.partner !== undefined) return [];
    const mount = foreignMountOf(resolved(watch.location.path, mounts), watch.recursive, mounts);
    return mount ? { watch: watch.name, mount: mount.point, type: mount.type, decides: sentences(watch, mount) } : [];
  });
}

/** The first mount of a watched tree that is not a disk of this host. */
export function foreignMountOf(root: string, recursive: boolean, mounts: Mount[]): Mount | undefined {
  const inner = recursive ? mounts.filter(({ point }) => point !== root && isWithin(point, root)) : [];
  return [mountOf(root, mounts), ...inner].find((mount) => mount !== undefined && !isLocal(mount));
}

// A share is not asked, as it may hang.
function resolved(path: string, mounts: Mount[]): string {
  try {
    return foreignMountOf(path, false, mounts) ? path : realPathOf(path);
  } catch {
    return path;
  }
}

function sentences(watch: WatchSettings, mount: Mount): string {
  const { works, reason } = expectedWriterCheck(mount);
  const isCached = holdsWritesBack(mount);
  const instead = `a file goes when ${whatDecides(watch, isCached)}.`;
  const decides = works
    ? `A file waits while the server's leases show a writer. If the server grants none, ${instead}`
    : `Open writers cannot be seen (${reason}), so ${instead}`;
  if (!isCached || watch.marker !== undefined || watch.shareSettleMs >= SHARE_SETTLE_MS) return decides;
  const advice = `Leave "settle" out or make it ${SHARE_SETTLE_MS / 1000}s, unless senders rename finished files.`;
  return `${decides} That is too short: another host may hold its writes back for 35 s. ${advice}`;
}
