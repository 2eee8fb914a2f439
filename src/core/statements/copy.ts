import { resolve } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import type { Conversion, CopyStep } from '../../language/program.ts';
import { type Transform, withKeysAt } from '../../model/steps.ts';
import { formatLocation } from '../../model/work.ts';
import { type Copy, recordOf } from '../copy/copy.ts';
import { transfer } from '../copy/transfer.ts';
import { endsOf } from '../queue/places.ts';
import { openContent } from '../source/open-content.ts';
import { markStarted, partnerOf, recorded, type Statement } from './statement.ts';
import { copyMatches } from './wildcard-copy.ts';

export async function runCopy(statement: Statement<CopyStep>): Promise<void> {
  const { run, step, index, snode } = statement;
  const { label, ifExists, mode, checkpoint, compress } = step;
  const { folder } = run.context.settings();
  const { from, to } = endsOf(step, snode, folder);
  const copy: Copy = {
    id: String(index),
    index,
    label,
    from,
    to,
    ifExists,
    mode,
    checkpoint,
    compress,
    pipe: step.from.pipe,
  };
  const transforms = transformsOf(step, folder);
  const startedAt = Date.now();
  run.progress = { step: `${label ?? 'copy'} to ${step.to.pipe?.display ?? formatLocation(to)}`, bytes: 0 };
  try {
    if ([step.from, step.to].some(({ pipe, side }) => pipe && partnerOf(side, snode) !== undefined)) {
      throw new Fault('invalid', 'pipe=yes works on this host only, not at a partner');
    }
    if (transforms.length === 0) copy.convert = await converter(step.from.conversion, step.to.conversion, folder);
    if (step.from.wildcard) return await copyMatches(run, copy, step.from.wildcard, step.to, transforms);
  } catch (error) {
    if (!isFault(error) || error.retryable) throw error;
    return run.finishStep(index, 8, { ...recordOf(copy, to, startedAt), code: 8, message: error.message });
  }
  if (step.to.pipe) {
    const made = transforms.length > 0 && (await import('./transform.ts')).madeInCustody(run, index, copy, transforms);
    return copyToCommand(statement, { ...copy, ...made });
  }
  if (transforms.length > 0) {
    const items = [{ reading: { from, pipe: copy.pipe, checkpoint, compress }, transforms }];
    const addresses = [{ index, label, ifExists, mode, compress, paths: [to] }];
    return (await import('./parcel.ts')).deliverParcel(run, { items, addresses, index });
  }
  await transfer(run, copy, (record) => run.finishStep(index, record.code, record));
}

/** Codepages and records are converted where the bytes are plain: before the first transform that packs them. */
function transformsOf({ transform, from, to }: CopyStep, folder: string): Transform[] {
  if (transform === undefined) return [];
  const all = transform.map((one) => withKeysAt(one, (file) => resolve(folder, file)));
  if (Object.keys({ ...from.conversion, ...to.conversion }).length === 0) return all;
  const packs = all.findIndex(({ kind }) => kind === 'gzip' || kind === 'zip' || kind === 'encrypt');
  all.splice(packs < 0 ? all.length : packs, 0, { kind: 'convert', from: from.conversion, to: to.conversion });
  return all;
}

async function converter(from: Conversion, to: Conversion, folder: string): Promise<Copy['convert']> {
  if (Object.keys(from).length + Object.keys(to).length === 0) return undefined;
  return (await import('../convert/convert.ts')).converterFor(from, to, folder);
}

/** Nothing can be staged for a command, so like any command it is not fed twice unless the settings allow that. */
function copyToCommand(statement: Statement<CopyStep>, copy: Copy): Promise<void> {
  const { run, step } = statement;
  const command = step.to.pipe as NonNullable<typeof step.to.pipe>;
  const { source, partner } = recordOf(copy, { path: '' }, 0);
  return recorded(statement, { source, partner, command: command.display }, async () => {
    const { folder, queue } = run.context.settings();
    const { writeToCommand } = await import('../../endpoints/local/commands/pipe.ts');
    const content = await openContent(run, copy);
    try {
      if ((await markStarted(run)) !== 'first' && !queue.restartTasks) {
        return { code: 8, message: 'It was interrupted, and the command may have read a part of the file' };
      }
      run.inCommand = true;
      await writeToCommand(command, content.from(0), folder, run.signal);
      const { sha256, size } = content.digest();
      return { code: 0, bytesRead: content.bytesRead, bytesWritten: size, sha256 };
    } finally {
      run.inCommand = false;
      await content.close();
    }
  });
}
