import { createHash } from 'node:crypto';
import type { ChannelSettings } from '../model/settings.ts';

/** In hexadecimal. A receiver of SNMPv3 traps knows the user by it, so it is the same at every start. */
export function engineIdOf({ engineId }: ChannelSettings, node: string): string {
  return engineId ?? `80001f8805${createHash('sha256').update(node).digest('hex').slice(0, 16)}`;
}
