import { createHash } from 'node:crypto';
import { giveBackChunk } from '../../../base/chunk-pool.ts';
import { Fault, isFault } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import { MAX_TEXT_BYTES } from '../../../base/text.ts';
import type { StepRecord } from '../../../model/records.ts';
import { lastPart, type Verify } from '../../../model/steps.ts';
import type { Location } from '../../../model/work.ts';
import { type Checksum, readChecksum } from '../../../steps/checksum.ts';
import { checkContent } from '../../../steps/verify.ts';
import { claimUnique, markUniqueDelivered } from '../../../store/unique-files.ts';
import type { Run } from '../../run/run.ts';
import { companionsOf } from '../../source/companions.ts';
import type { Reading } from '../../source/content.ts';
import { openContent } from '../../source/open-content.ts';
import { INDEX_OF } from './indexes.ts';
import { readingOf } from './set.ts';

/** Reading the arrival fixes its hash, so that every later step gets the very bytes that were verified. */
export async function runVerify(run: Run, verify: Verify): Promise<void> {
  const { source, version } = run.spec.file as NonNullable<Run['spec']['file']>;
  run.throwIfAskedToStop();
  run.progress = { step: 'verify', bytes: 0, total: version.size };
  const startedAt = Date.now();
  const result = await findings(run, source, verify).catch((error: unknown) => {
    // That says nothing of its contents. The next try finds out whether it is a new version.
    if (isFault(error, 'changed')) throw new Fault('unavailable', error.message);
    if (!isFault(error) || error.retryable) throw error;
    return { code: 8, message: error.message };
  });
  const index = INDEX_OF.verify;
  run.finishStep(index, result.code, { index, kind: 'verify', startedAt, endedAt: Date.now(), ...result });
}

async function findings(
  run: Run,
  from: Location,
  verify: Verify,
): Promise<Pick<StepRecord, 'code'> & Partial<StepRecord>> {
  const { header, trailer, recordLength, checksum: file } = verify;
  const stated = file === undefined ? undefined : await statedChecksum(run, file, lastPart(from.path));
  const check = (header ?? trailer ?? recordLength) === undefined ? undefined : checkContent(verify);
  const other = stated && stated.algorithm !== 'sha256' ? createHash(stated.algorithm) : undefined;
  const { sha256, size } = await readThrough(run, { from }, (chunk) => {
    check?.update(chunk);
    other?.update(chunk);
    giveBackChunk(chunk);
  });
  const found = [check?.finish()];
  if (stated) {
    const own = other?.digest('hex') ?? sha256;
    const which = `${stated.algorithm.toUpperCase().replace('SHA', 'SHA-')} checksum`;
    const name = printable(file ?? '');
    if (own !== stated.hex) throw new Fault('invalid', `Its ${which} is ${own}, but ${name} says ${stated.hex}`);
    found.push(`its ${which} is the one in ${name}`);
  }
  return { code: 0, message: found.filter(Boolean).join('; ') || undefined, bytesRead: size, sha256 };
}

async function statedChecksum(run: Run, file: string, name: string): Promise<Checksum> {
  const member = companionsOf(run).find((companion) => companion.name === file);
  if (!member || member.version.size > MAX_TEXT_BYTES)
    throw new Fault('invalid', `${printable(file)} is no checksum file`);
  const chunks: Buffer[] = [];
  await readThrough(run, await readingOf(run, member), (chunk) => chunks.push(chunk));
  return readChecksum(Buffer.concat(chunks), file, name);
}

async function readThrough(
  run: Run,
  reading: Reading,
  onChunk: (chunk: Buffer) => void,
): Promise<{ sha256: string; size: number }> {
  const content = await openContent(run, reading);
  try {
    for await (const chunk of content.from(0)) onChunk(chunk);
    return content.digest();
  } finally {
    await content.close();
  }
}

/** Asked at every attempt: between a failure and its retry, another file may have brought the same bytes. */
export async function claimBytes(run: Run): Promise<void> {
  const verified = verifiedRecord(run);
  const { number, rule } = run.row;
  const key = { rule: rule ?? '', sha256: verified?.sha256 ?? '' };
  const first = await run.context.store.transaction((tx) => claimUnique(tx, key, number));
  if (first === undefined) {
    if (verified) verified.message ??= 'This rule has not delivered these bytes before';
    return;
  }
  const named = `Process ${first.number}${first.path === null ? '' : ` (${printable(first.path)})`}`;
  const message = `It is a repeat: ${named} ${first.delivered ? 'has delivered' : 'is delivering'} the same bytes`;
  const [index, now] = [INDEX_OF.unique, Date.now()];
  run.finishStep(index, 8, { index, kind: 'verify', startedAt: now, endedAt: now, code: 8, message });
}

/** Before the source is put away. */
export async function noteBytesDelivered(run: Run): Promise<void> {
  const key = { rule: run.row.rule ?? '', sha256: verifiedRecord(run)?.sha256 ?? '' };
  await run.context.store.transaction((tx) => markUniqueDelivered(tx, key));
}

function verifiedRecord({ steps }: Run): StepRecord | undefined {
  return steps.findLast(({ index, code }) => index === INDEX_OF.verify && code === 0);
}
