import { dirname } from 'node:path';
import { Fault, type FaultKind, isFault, systemFault } from '../../base/fault.ts';
import { createFolder, renameIfFree } from './paths.ts';
import { publishFile, removeFile } from './publish.ts';
import { putBack, retireFile } from './retire.ts';
import { copySmall, prepareTarget, readSmall, writeSmall } from './small-files.ts';
import { SyncGroup } from './sync-group.ts';

function moveFile({ path, to }: { path: string; to: string }, group: SyncGroup): 'moved' | 'other-device' {
  createFolder(dirname(to), group.changedFolders);
  try {
    if (!renameIfFree(path, to)) throw new Fault('exists', `Cannot move ${path} to ${to}: it exists already`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EXDEV') return 'other-device';
    throw error;
  }
  group.changedFolders.add(dirname(path)).add(dirname(to));
  return 'moved';
}

function syncFolderOf({ path }: { path: string }, group: SyncGroup): void {
  group.changedFolders.add(dirname(path));
}

const operations = {
  read: readSmall,
  prepare: prepareTarget,
  write: writeSmall,
  copy: copySmall,
  sync: syncFolderOf,
  publish: publishFile,
  delete: removeFile,
  move: moveFile,
  retire: retireFile,
  restore: putBack,
};

export type OperationName = keyof typeof operations;
export type RequestOf<Name extends OperationName> = Parameters<(typeof operations)[Name]>[0];
export type ResultOf<Name extends OperationName> = ReturnType<(typeof operations)[Name]>;

export interface FileOperation {
  name: OperationName;
  request: { path: string };
}

/** Errors lose their class between threads, so they travel as data. */
export type Outcome = { value: unknown } | { kind: FaultKind; message: string } | { bug: unknown };

/** When this returns, all that the batch has changed is durable. */
export function runFileOperations(batch: FileOperation[]): Outcome[] {
  const group = new SyncGroup(batch.filter(({ name }) => name === 'write' || name === 'copy').length);
  const reserved = new Set<string>();
  const outcomes = batch.map(({ name, request }): Outcome => {
    try {
      return { value: operations[name](request as never, group, reserved) };
    } catch (error) {
      return failure(systemFault(error, `${name} ${request.path}`));
    }
  });
  const unsynced = group.finish();
  if (unsynced === undefined) return outcomes;
  return batch.map(({ name, request }, index) => {
    const outcome = outcomes[index] as Outcome;
    if (name === 'read' || !('value' in outcome)) return outcome;
    const fault = systemFault(unsynced, `sync ${request.path}`);
    return failure(isFault(fault) ? new Fault('unavailable', fault.message) : fault);
  });
}

function failure(error: unknown): Outcome {
  return isFault(error) ? { kind: error.kind, message: error.message } : { bug: error };
}
