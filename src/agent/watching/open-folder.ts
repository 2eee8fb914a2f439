import type { WatchSettings } from '../../model/settings.ts';
import type { AgentContext } from '../context.ts';
import type { Folder } from '../folders/folder.ts';
import { LocalFolder, type MountMemory } from '../folders/local-folder.ts';
import { partnerFolder } from '../folders/partner-folder.ts';
import { within } from '../time.ts';

export function openFolder(settings: WatchSettings, context: AgentContext): Folder {
  const { partner } = settings.location;
  if (partner === undefined) return new LocalFolder(settings, mountMemory(settings, context));
  return partnerFolder(settings, (folder) => context.listPartner(partner, folder));
}

/** It is stored, so that a mount that fails to come back after a reboot is noticed too. */
function mountMemory({ name }: WatchSettings, { gatekeeper, outbox, node }: AgentContext): MountMemory {
  const key = `mount:${node}:${name}`;
  let point: string | undefined;
  return {
    async recall() {
      // Watching must not wait for a core that is away.
      point ??= await within(1000, gatekeeper.readMark(key)).catch(() => undefined);
      return point;
    },
    remember(value) {
      point = value;
      outbox.post(() => gatekeeper.raise([], { key, value }));
    },
  };
}
