import type { WatchSettings } from '../../base/settings.ts';
import { formatLocation } from '../../base/work.ts';
import { type AgentContext, keyOf } from '../context.ts';

/**
 * Gives a function that takes the present problem, or undefined for none, and raises one WatchUnavailable and one
 * WatchRecovered for each outage. Outages are counted in the store, so restarts and other agents add none.
 */
export function outageReporter(
  settings: WatchSettings,
  context: AgentContext,
  part: 'folder' | 'subfolders',
): (problem: string | undefined) => void {
  const { gatekeeper, node, outbox } = context;
  const path = formatLocation(settings.location);
  // A mount is a matter of one host; a partner's folder is the same for all.
  const key = `outage:${part}:${settings.location.partner === undefined ? node : ''}:${settings.name}`;
  let wasDown: boolean | undefined;

  return (problem) => {
    const down = problem !== undefined;
    if (down === wasDown) return;
    wasDown = down;
    const time = Date.now();
    outbox.post(async () => {
      // The count of changes: odd while it is down.
      const changes = Number((await gatekeeper.readMark(key)) ?? 0);
      if ((changes % 2 === 1) === down) return;
      const subject = part === 'folder' ? 'The watch' : 'A part of the watch';
      const event = {
        title: down ? 'WatchUnavailable' : 'WatchRecovered',
        contents: down
          ? `${subject} ${settings.name} is unavailable. ${problem}. It is taken up again as soon as it can be read.`
          : `The watch ${settings.name} can read ${part === 'folder' ? '' : 'all of '}${path} again.`,
        fields: { watch: settings.name, path, node },
        source: 'dropgate',
        fault: down,
        time,
        key: keyOf('outage', key, changes),
      };
      await gatekeeper.raise([event], { key, value: String(changes + 1) });
    });
  };
}
