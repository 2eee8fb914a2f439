import type { StepRecord } from '../../api/types.ts';
import { withoutPassword } from '../../base/secrets.ts';
import { formatLocation, type IfExists, type Location } from '../../model/work.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import type { Reading } from '../source/content.ts';

export interface Copy extends Reading {
  /** Tells it from the entry's other copies. Safe in a file name. */
  id: string;
  index: number;
  label?: string;
  to: Location;
  ifExists: IfExists;
  mode?: number;
  /** The same entry has written a name that differs from this one's only in letter case. */
  hasTwin?: boolean;
}

export function recordOf(
  copy: Pick<Copy, 'index' | 'label' | 'from' | 'pipe'> & Partial<Pick<Copy, 'to'>>,
  to: Location,
  startedAt: number,
): StepRecord {
  const { index, label, from, pipe } = copy;
  return {
    index,
    kind: 'copy',
    label,
    startedAt,
    endedAt: Date.now(),
    code: 0,
    partner: remoteOf(to) ?? remoteOf(from),
    // A trigger is made on the spot, and is its own `from`.
    source: pipe || from === copy.to ? undefined : formatLocation(from),
    command: pipe?.display,
    target: formatLocation(to),
    bytesRead: undefined,
    bytesWritten: undefined,
    sha256: undefined,
    resumedAt: undefined,
    proof: undefined,
  };
}

/** Where a partner is now, without its password. */
export function addressOf({ context }: Run, { partner }: Location): string | undefined {
  const url = partner === undefined ? undefined : context.settings().partners[partner]?.url;
  return url && withoutPassword(url).replace(/\/+$/, '');
}
