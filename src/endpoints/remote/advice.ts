import { Fault } from '../../base/fault.ts';

// A failed delivery and `partner test` name the same settings.

export const PLAIN_TEMPORARY_NAME = '{name}.part';

const DIRECT = 'set "upload: direct" for this partner';

export const advice = {
  hiddenName: `If the server refuses names that start with a dot, set "temporaryName: '${PLAIN_TEMPORARY_NAME}'" for this partner`,
  temporaryName: `If the server takes no temporary names, ${DIRECT}`,
  rename: `If the server allows no rename, ${DIRECT}`,
  stat: `If the server lets no file be looked at, ${DIRECT}`,
  converted: `If the server converts the files that it gets, ${DIRECT}`,
  taken: `If the server takes each file when it is closed, it has this one under a temporary name. Then ${DIRECT}`,
  streams: 'Set "streams: 1" for this partner',
};

export function advised(fault: Fault, text: string): Fault {
  return new Fault(fault.kind, `${fault.message}. ${text}`, { cause: fault });
}
