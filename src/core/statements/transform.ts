import { hash } from 'node:crypto';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { lastPart, type Transform, transformedName, type UnpackLimits } from '../../model/steps.ts';
import { formatLocation } from '../../model/work.ts';
import type { Archive } from '../../steps/unzip.ts';
import type { Copy } from '../copy/copy.ts';
import type { Kept } from '../custody/custody.ts';
import { CustodyFull } from '../custody/space.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { arrivalPart, isArrival } from '../source/arrival.ts';
import type { Reading } from '../source/content.ts';
import { tellOfFull } from '../source/keep.ts';
import { openContent } from '../source/open-content.ts';
import { filterFor } from './filters.ts';

// Whether a message or an archive is sound shows only at its end. So what a transform makes goes either to a hidden
// file on this host, which gets its name after that end, or to custody, from where it is sent like any other file.

/** The bytes of `reading` after the transforms, made in custody when they are first needed. */
export function madeInCustody(run: Run, index: number, reading: Reading, transforms: Transform[]): Reading {
  if (transforms.length === 0) return reading;
  const { from, pipe, checkpoint, compress } = reading;
  return { from, pipe, checkpoint, compress, make: () => make(run, index, reading, transforms) };
}

/** For the only copy of those bytes. */
export function transformedCopy(run: Run, copy: Copy, transforms: Transform[]): Copy {
  if (transforms.length === 0) return copy;
  if (!staysHidden(copy)) return { ...copy, ...madeInCustody(run, copy.index, copy, transforms) };
  // No second run gives the same encrypted bytes, so there is nothing to resume.
  return { ...copy, convert: filterOf(run, copy, transforms), checkpoint: 0 };
}

export function staysHidden({ to, ifExists }: Pick<Copy, 'to' | 'ifExists'>): boolean {
  return remoteOf(to) === undefined && ifExists !== 'append';
}

function filterOf(run: Run, { from, pipe, companion }: Reading, transforms: Transform[]): Reading['convert'] {
  const mtimeMs = Number((isArrival(run, from) ? run.spec.file : companion)?.version.mtime) / 1e6 || Date.now();
  const subject = { name: pipe ? 'output' : lastPart(from.path), mtime: new Date(mtimeMs) };
  return filterFor(transforms, subject, run.context.settings());
}

async function make(run: Run, index: number, reading: Reading, transforms: Transform[]): Promise<Kept> {
  const { from, companion, listedSize } = reading;
  const version = companion?.version;
  const arrival = isArrival(run, from);
  const source = formatLocation(from);
  // Any other source may have been mended before an operator's retry.
  const identity = [source, transforms, arrival ? arrivalPart(run) : (version ?? run.cursor.round)];
  const deposit = {
    number: run.row.number,
    part: `made ${index} ${hash('sha256', JSON.stringify(identity), 'hex').slice(0, 24)}`,
    name: transformedName(lastPart(from.path), transforms),
    source,
    size: (arrival ? run.spec.file?.version.size : (version?.size ?? listedSize)) ?? 0,
    reason: 'made' as const,
    signal: run.signal,
  };
  const convert = transforms.length > 0 ? filterOf(run, reading, transforms) : undefined;
  try {
    return await run.context.custody.put(deposit, () => openContent(run, { ...reading, convert }));
  } catch (error) {
    if (error instanceof CustodyFull) tellOfFull(run, error, 'It waits for room to be transformed in');
    throw error;
  }
}

export interface Unpacked {
  /** With paths below the target. */
  files: { path: string; size: number; reading: Reading }[];
  /** Reads every member through all of its transforms, and keeps nothing. */
  check(): Promise<void>;
  close(): void;
}

/** The members of the archive that `reading` becomes. It lies in custody, so it stays as it was checked. */
export async function unpack(run: Run, index: number, reading: Reading, transforms: Transform[]): Promise<Unpacked> {
  const at = transforms.findIndex(({ kind }) => kind === 'unzip');
  const { limits } = transforms[at] as { limits: UnpackLimits };
  const later = transforms.slice(at + 1);
  const { path: file } = await make(run, index, reading, transforms.slice(0, at));
  const archive = await (await import('../../steps/unzip.ts')).openArchive(file, limits);
  const files = archive.members.map(({ path, size, mtime, read }) => {
    const filter = filterFor(later, { name: lastPart(path), mtime }, run.context.settings());
    const from = { ...reading.from, path: `${reading.from.path}/${path}` };
    const produced = { chunks: () => filter(read()), size: later.length === 0 ? size : undefined };
    return { path: transformedName(path, later), size, reading: { from, produced } };
  });
  return { files, close: archive.close, check: () => checkMembers(run, files, archive, later.length > 0) };
}

async function checkMembers(
  run: Run,
  files: Unpacked['files'],
  { members }: Archive,
  isTransformed: boolean,
): Promise<void> {
  const paths = new Set<string>();
  for (const [at, { path, reading }] of files.entries()) {
    if (paths.has(path)) throw new Fault('invalid', `Two members of the archive would be named ${printable(path)}`);
    paths.add(path);
    try {
      for await (const _ of reading.produced?.chunks() ?? []) {
        run.signal.throwIfAborted();
        run.headway++;
      }
    } catch (error) {
      if (!isTransformed || !isFault(error, 'invalid')) throw error;
      throw new Fault('invalid', `${printable(members[at]?.path ?? path)} in the archive: ${error.message}`);
    }
  }
}
