import { resolve } from 'node:path';
import type { ReceiveSettings, SenderSettings } from '../../model/settings.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { type Context, filesOf } from './context.ts';

export function buildReceive({ receive }: WrittenConfiguration, context: Context): ReceiveSettings | undefined {
  if (!receive) return undefined;
  const { report, folder } = context;
  const senders = Object.entries(receive.from).map(([name, written]): [string, SenderSettings] => {
    if (!report.isDamaged(written)) {
      if (!written.fingerprint && !written.ca) {
        report.error(receive.from, name, `"${name}" needs "fingerprint" or "ca", to prove who it is.`);
      }
      if (written.commonName !== undefined && !written.ca)
        report.error(written, 'commonName', '"commonName" needs "ca".');
      if (written.allow.length === 0)
        report.warn(receive.from, name, `"${name}" may do nothing. Add "allow: [write]".`);
      if (written.allow.includes('run') !== written.run.length > 0) {
        report.warn(written, 'run', 'No program may run unless "allow" has run and "run" lists the program.');
      }
    }
    return [name, { ...written, ...filesOf(written, ['ca'], context), name, root: resolve(folder, written.root) }];
  });
  return { listen: receive.listen, from: Object.fromEntries(senders) };
}
