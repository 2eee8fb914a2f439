import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Fault, systemFault } from '../base/fault.ts';
import { restrictAccess } from '../base/windows-access.ts';
import { commandLine, type Service } from './service.ts';
import { WindowsService } from './windows-manager.ts';

const ACCOUNT = { name: 'NT AUTHORITY\\NetworkService', sid: 'S-1-5-20' };
const OURS = '"service" "host"';

type Tell = (line: string) => void;

async function withService(
  name: string,
  use: (service: WindowsService, exists: boolean) => Promise<void>,
): Promise<void> {
  const service = new WindowsService(name);
  try {
    const line = service.commandLine();
    if (line !== undefined && !line.includes(OURS)) {
      throw new Fault(
        'exists',
        `The service ${name} was not installed by dropgate, so it is left alone. Use another --name.`,
      );
    }
    await use(service, line !== undefined);
  } finally {
    service.close();
  }
}

/** `folders` are those that dropgate keeps private, the state folder first. The service's account is let into them. */
export function installWindowsService(
  wanted: Service,
  { folders, start, tell }: { folders: [string, ...string[]]; start: boolean; tell: Tell },
): Promise<void> {
  const { name, config } = wanted;
  const [node, program] = commandLine(wanted);
  const errors = join(folders[0], 'logs', 'service.log');
  const words = [node, program, 'service', 'host', '--name', name, '--errors', errors, '--config', config];
  const line = words.map((word) => `"${word}"`).join(' ');
  if (/%.*%/.test(line)) {
    throw new Fault('invalid', 'Windows takes what stands between two % signs for a variable. Use paths without them.');
  }
  return withService(name, async (service, exists) => {
    for (const folder of exists ? [] : folders) {
      try {
        mkdirSync(folder, { recursive: true });
      } catch (error) {
        throw systemFault(error, `create ${folder}`);
      }
      const isLetIn = restrictAccess(folder, [ACCOUNT.sid]);
      tell(isLetIn ? `Gave ${ACCOUNT.name} access to ${folder}` : `Could not change who has access to ${folder}`);
    }
    service.save(line, ACCOUNT.name);
    tell(`${exists ? 'Changed' : 'Created'} the service ${name}, which starts at boot`);
    if (!start) return;
    await service.stop();
    if (await service.start()) return tell(`Started ${name}`);
    const access = `Its account must be able to run ${node}, and read ${dirname(program as string)} and ${config}`;
    throw new Fault('refused', `The service ${name} did not start. ${errors} says why. ${access}.`);
  });
}

export function uninstallWindowsService({ name }: Service, tell: Tell): Promise<void> {
  return withService(name, async (service, exists) => {
    if (!exists) return tell(`There is no service ${name}; nothing was changed.`);
    await service.stop();
    service.remove();
    tell(`Stopped and removed the service ${name}. The configuration and the state are kept.`);
  });
}
