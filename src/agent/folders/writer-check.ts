import { formatDuration } from '../../base/format.ts';
import { isLocal, isShare, type Mount } from '../../base/mounts.ts';
import { type LeaseAnswer, lacksLeases } from '../../base/open-writer.ts';
import { system } from '../../base/system.ts';
import type { WatchSettings } from '../../model/settings.ts';
import type { WriterCheck } from './folder.ts';

// What can tell that a file is still being written, in the words of `check`, `status` and the log.

const NO_OWNER = 'files belong to another user, and dropgate lacks CAP_LEASE';

/** As far as the kind of mount tells, before any file has been tried. */
export function expectedWriterCheck(mount: Mount | undefined): WriterCheck {
  const reason = system.whyBlindToWriters();
  if (reason !== undefined) return { works: false, reason };
  if (mount === undefined || isLocal(mount)) return { works: true };
  if (lacksLeases(mount)) return { works: false, reason: `${mount.point} is NFSv3, which tells nothing of writers` };
  if (isShare(mount)) return { works: true, reason: `the leases of the server of ${mount.point} show them` };
  return { works: false, reason: `${mount.point} is ${mount.type}, where writers may be on other hosts` };
}

/** Why an answer tells nothing. */
export function blindness(answer: LeaseAnswer, mount: Mount | undefined): string {
  if (answer === 'not-owner') return NO_OWNER;
  if (answer === 'refused') return `the server of ${mount?.point} grants no leases`;
  return expectedWriterCheck(mount).works ? 'the file system has no leases' : (expectedWriterCheck(mount).reason ?? '');
}

/** The end of "A file goes when". */
export function whatDecides({ marker, settleMs, shareSettleMs }: WatchSettings, holdsWritesBack: boolean): string {
  if (marker !== undefined) return 'its marker is there';
  return `it has been unchanged for ${formatDuration(holdsWritesBack ? shareSettleMs : settleMs)}`;
}
