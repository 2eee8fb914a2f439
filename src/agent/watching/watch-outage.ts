import type { WatchSettings } from '../../model/settings.ts';
import { formatLocation } from '../../model/work.ts';
import type { AgentContext } from '../context.ts';
import { outageReporter, type ReportOutage } from '../outage.ts';

export function watchOutageReporter(
  { name, location }: WatchSettings,
  context: AgentContext,
  part: 'folder' | 'subfolders',
): ReportOutage {
  const { node } = context;
  const path = formatLocation(location);
  const subject = part === 'folder' ? 'The watch' : 'A part of the watch';
  // A mount is a matter of one host; a partner's folder is the same for all.
  const key = `outage:${part}:${location.partner === undefined ? node : ''}:${name}`;
  return outageReporter(key, context, (problem) => ({
    title: problem ? 'WatchUnavailable' : 'WatchRecovered',
    contents: problem
      ? `${subject} ${name} is unavailable. ${problem}. It is taken up again as soon as it can be read.`
      : `The watch ${name} can read ${part === 'folder' ? '' : 'all of '}${path} again.`,
    fields: { watch: name, path, node },
  }));
}
