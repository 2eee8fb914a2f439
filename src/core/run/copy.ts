import type { StepRecord } from '../../api/types.ts';
import { formatLocation, type IfExists, type Location } from '../../model/work.ts';
import { remoteOf } from '../queue/places.ts';
import type { Reading } from './content.ts';

export interface Copy extends Reading {
  /** Tells it from the entry's other copies. Safe in a file name. */
  id: string;
  index: number;
  label?: string;
  to: Location;
  ifExists: IfExists;
  mode?: number;
  checkpoint?: number;
}

export function recordOf(
  copy: Pick<Copy, 'index' | 'label' | 'from' | 'pipe'>,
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
    source: pipe ? undefined : formatLocation(from),
    command: pipe?.display,
    target: formatLocation(to),
    bytesRead: undefined,
    bytesWritten: undefined,
    sha256: undefined,
    resumedAt: undefined,
  };
}
