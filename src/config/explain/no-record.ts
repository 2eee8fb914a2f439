import { isAbsolute } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Settings } from '../../model/settings.ts';
import { placeFile, whyNotSeen } from './place-file.ts';

/** A sentence for each watch that would pass over a file of this name or path, and so keep no record of it. */
export function whyNoRecord(settings: Settings, name: string): string[] {
  if (/[*?]/.test(name)) return [];
  const watches = isAbsolute(name) ? [undefined] : settings.watch.map((watch) => watch.name);
  return watches.flatMap((watch) => {
    try {
      const reason = whyNotSeen(placeFile(settings, name, watch));
      return reason === undefined ? [] : [printable(reason)];
    } catch (error) {
      if (!isFault(error, 'invalid')) throw error;
      return watch === undefined ? [error.message] : [];
    }
  });
}
