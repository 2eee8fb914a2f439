import { Fault } from '../../base/fault.ts';
import type { Submission } from '../../core/gatekeeper.ts';
import { keyFilesOf, lastPart, nameBeside, pathBeside } from '../../model/steps.ts';
import type { Action } from '../../model/work.ts';
import type { openFolders } from './folders.ts';

/** Throws the Fault 'refused' unless an agent's steps touch only its own folders. */
export async function confineSteps(
  { steps, work }: Action,
  arrival: Submission | undefined,
  folders: ReturnType<typeof openFolders>,
): Promise<void> {
  if (steps === undefined) return;
  if (arrival === undefined) throw new Fault('refused', 'steps are for files');
  const { source } = arrival;
  const { run, companions = [], transform = [], trigger } = steps;
  if (run)
    throw new Fault('refused', `an agent's token cannot "run" a command. Put it in a Process of the core's library`);
  for (const { name, marker, targets, onSuccess, onFailure } of companions) {
    await folders.require({ ...source, path: pathBeside(source.path, name) }, 'the companion');
    if (marker !== undefined) await folders.require({ ...source, path: marker }, 'the marker');
    for (const target of targets) await folders.require(target, 'the target');
    for (const afterwards of [onSuccess, onFailure]) {
      if (afterwards?.kind === 'move')
        await folders.require({ ...source, path: afterwards.to }, 'the place to move it to,');
    }
  }
  for (const step of transform) {
    // Members may go to any depth, where nothing can be vetted beforehand.
    if (step.kind === 'unzip')
      throw new Fault('refused', `an agent's token cannot "unzip". Do that in a Process of the core's library`);
    const tables = step.kind === 'convert' ? [step.from, step.to].flatMap(({ xlateTable }) => xlateTable ?? []) : [];
    for (const path of [...keyFilesOf(step), ...tables]) await folders.require({ path }, 'the key or table');
    const secret = step.kind === 'encrypt' ? step.sign : step.kind === 'decrypt' ? step.key : undefined;
    if (secret?.passphrase !== undefined) {
      throw new Fault(
        'refused',
        `an agent's token cannot name the core's secrets. Use the key in a Process of the core's library`,
      );
    }
  }
  for (const target of trigger && work?.kind === 'send' ? work.targets : []) {
    const name = nameBeside(trigger?.name ?? '', lastPart(target.path));
    await folders.require({ ...target, path: pathBeside(target.path, name) }, 'the trigger');
  }
}
