import { dirname } from 'node:path';
import { Fault, type FaultKind, isFault, systemFault } from '../../base/fault.ts';
import { PublishFault } from '../endpoint.ts';
import { appendStaged } from './append.ts';
import { Batch, type Steps, type ThreadMemory } from './batch.ts';
import { moveFile } from './move-across.ts';
import { discardStaged, findStaged, publishFile, removeFile } from './publish.ts';
import { finishReading, hasWriter, readSmall } from './read-source.ts';
import { isRetiring, retireFile } from './retire.ts';
import { cloneFile, copySmall, prepareTarget, seal, writeSmall } from './stage.ts';

/** Throws if a path is missing because its mount is. */
function checkMount({ path }: { path: string }, batch: Batch): void {
  batch.find(dirname(path));
}

const operations = {
  check: checkMount,
  read: readSmall,
  finish: finishReading,
  inspect: hasWriter,
  prepare: prepareTarget,
  write: writeSmall,
  copy: copySmall,
  clone: cloneFile,
  seal,
  publish: publishFile,
  append: appendStaged,
  find: findStaged,
  discard: discardStaged,
  delete: removeFile,
  move: moveFile,
  retire: retireFile,
  review: isRetiring,
};

export type OperationName = keyof typeof operations;
export type RequestOf<Name extends OperationName> = Parameters<(typeof operations)[Name]>[0];
type Returned<Name extends OperationName> = ReturnType<(typeof operations)[Name]>;
export type ResultOf<Name extends OperationName> = Returned<Name> extends Steps<infer Result> ? Result : Returned<Name>;

export interface FileOperation {
  name: OperationName;
  request: { path: string; to?: string; sync?: boolean };
}

/** Errors lose their class between threads, so they travel as data. */
export type Outcome =
  | { value: unknown }
  | { kind: FaultKind; message: string; effect?: PublishFault['effect']; bareMountPoint?: string }
  | { bug: unknown };

const syncsAFile = ({ name, request }: FileOperation): boolean =>
  name === 'write' || name === 'copy' || request.sync === true || request.to !== undefined;

/** When this returns, all that the operations have changed is durable. */
export function runFileOperations(list: FileOperation[], memory: ThreadMemory): Outcome[] {
  const batch = new Batch(memory, list.filter(syncsAFile).length);
  const outcomes: Outcome[] = [];
  let running = list.map((operation, index) => ({ operation, index, steps: stepsOf(operation, batch) }));
  let unsynced: unknown;
  while (running.length > 0) {
    const round = running;
    running = round.filter(({ operation, index, steps }) => {
      try {
        const step = unsynced === undefined ? steps.next() : steps.throw(syncFault(unsynced, operation));
        if (step.done) outcomes[index] = { value: step.value };
        return !step.done;
      } catch (error) {
        outcomes[index] = failure(systemFault(error, `${operation.name} ${operation.request.path}`));
        return false;
      }
    });
    unsynced = batch.sync();
    const away = batch.lostMount();
    unsynced ??= away;
    if (unsynced === undefined) continue;
    for (const { operation, index } of round) {
      const outcome = outcomes[index];
      if (outcome && reliesOnSync(operation, outcome)) {
        outcomes[index] = failure(syncFault(unsynced, operation));
      } else if (away !== undefined && outcome && 'kind' in outcome && outcome.kind === 'missing') {
        outcomes[index] = failure(systemFault(away, `${operation.name} ${operation.request.path}`));
      }
    }
  }
  batch.group.close();
  return outcomes;
}

function* stepsOf({ name, request }: FileOperation, batch: Batch): Steps<unknown> {
  const result: unknown = operations[name](request as never, batch);
  return typeof result === 'object' && result !== null && 'next' in result ? yield* result as Steps<unknown> : result;
}

function reliesOnSync({ name, request }: FileOperation, outcome: Outcome): boolean {
  // A retirement that fails puts its file back.
  if (!('value' in outcome)) return name === 'retire' && 'kind' in outcome;
  if (name === 'read' || name === 'finish') return request.sync === true;
  if (name === 'publish') return outcome.value === 'published';
  // An append has synced its own bytes.
  return name !== 'append' && name !== 'check' && name !== 'inspect';
}

function syncFault(error: unknown, { name, request }: FileOperation): unknown {
  const cause = systemFault(error, `sync ${request.path}`);
  if (!isFault(cause)) return cause;
  const fault = new Fault('unavailable', cause.message);
  return name === 'publish' ? new PublishFault('unknown', fault) : fault;
}

function failure(error: unknown): Outcome {
  if (!isFault(error)) return { bug: error };
  const { kind, message, bareMountPoint } = error;
  return { kind, message, bareMountPoint, effect: error instanceof PublishFault ? error.effect : undefined };
}
