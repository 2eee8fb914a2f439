import { Fault } from '../base/fault.ts';
import { formatBytes } from '../base/format.ts';
import type { UnpackLimits } from '../model/steps.ts';

/** Below this no ratio fills a disk, and a small file of blanks has a very high one. */
const HARMLESS_BYTES = 64e6;

/** Throws the Fault 'invalid' if `unpacked` bytes are more than `packed` ones may give. */
export function refuseExcess(packed: number, unpacked: number, { maxSize, maxRatio }: UnpackLimits): void {
  if (unpacked > maxSize) {
    throw new Fault(
      'invalid',
      `The archive unpacks to more than ${formatBytes(maxSize)}, which is the limit (maxSize)`,
    );
  }
  if (unpacked > HARMLESS_BYTES && unpacked > packed * maxRatio) {
    throw new Fault(
      'invalid',
      `The archive unpacks to more than ${maxRatio} times its size, which is the limit (maxRatio)`,
    );
  }
}
