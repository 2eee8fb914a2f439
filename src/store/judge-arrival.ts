import type { FileVersion } from '../model/work.ts';
import { type Claim, stampOf } from './claims.ts';

export type Verdict =
  | { is: 'new' }
  | { is: 'claimed' }
  /** The same file under a new stamp, as after a chmod. */
  | { is: 'touched'; claim: Claim }
  /** Only its content can tell. */
  | { is: 'unsure' }
  /** A file like it is in the queue; what that one turns out to hold will tell. */
  | { is: 'pending' };

/** Whether a file is a new arrival, given the claims on its path. `acts`: a rule now has something to do with it. */
export function judgeArrival(version: FileVersion, claims: Claim[], acts: boolean, sha256?: string): Verdict {
  const binding = acts ? claims.filter((claim) => claim.outcome !== 'unmatched') : claims;
  if (binding.length === 0) return { is: 'new' };
  const stamp = stampOf(version);
  const exact = binding.find((claim) => claim.stamp === stamp);
  // With no change time, a file that comes again after it was taken away has the very same stamp.
  if (exact) return exact.released_at !== null && version.ctime === '' ? { is: 'new' } : { is: 'claimed' };

  const sizeAndTime = `${version.size}:${version.mtime}:`;
  const alike = binding.filter((claim) => claim.stamp.startsWith(sizeAndTime));
  if (alike.length === 0) return { is: 'new' };
  if (alike.some((claim) => claim.outcome === null)) return { is: 'pending' };
  const last = alike.reduce((a, b) => (b.number > a.number ? b : a));
  const replacedSince = binding.some((claim) => claim.number > last.number && claim.outcome !== null);
  const released = alike.some((claim) => claim.number === last.number && claim.released_at !== null);
  if (released || replacedSince) return { is: 'new' };

  const otherFile = last.identity !== version.identity;
  if (last.sha256 === null)
    return otherFile || last.outcome === 'failed' ? { is: 'new' } : { is: 'touched', claim: last };
  if (otherFile && last.outcome !== 'succeeded') return { is: 'new' };
  if (sha256 === undefined) return { is: 'unsure' };
  return sha256 === last.sha256 ? { is: 'touched', claim: last } : { is: 'new' };
}
