import type { StatisticsRecord } from '../api/operations.ts';
import { formatBytes } from '../base/format.ts';

export function summaryOf({ source, target, bytesWritten, message }: StatisticsRecord): string {
  const size = bytesWritten === undefined ? '' : ` (${formatBytes(bytesWritten)})`;
  const copy = (source ?? target) && `${[source, target].filter(Boolean).join(' to ')}${size}`;
  return [copy, message].filter(Boolean).join(': ');
}
