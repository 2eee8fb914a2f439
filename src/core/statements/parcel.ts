import { Fault, isFault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import type { StepRecord } from '../../model/records.ts';
import {
  describeTransform,
  lastPart,
  nameBeside,
  pathBeside,
  type Transform,
  type Trigger,
} from '../../model/steps.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import { checksumLine } from '../../steps/checksum.ts';
import { allCopies } from '../copy/all-copies.ts';
import type { Copy } from '../copy/copy.ts';
import { transfer } from '../copy/transfer.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import type { Reading } from '../source/content.ts';
import { parcelId, triggerId } from './copy-ids.ts';
import { copyMany } from './many-copies.ts';
import { madeInCustody, staysHidden, transformedCopy, type Unpacked, unpack } from './transform.ts';

// A parcel is all that one target gets because of one source: companions, then the main file, then its trigger. An
// archive stands for its members. All of it is checked before any of it goes, and each part waits for those before.

export interface Item {
  reading: Reading;
  transforms: Transform[];
}

export interface Address extends Pick<Copy, 'index' | 'label' | 'ifExists' | 'mode' | 'compress'> {
  /** One for each item. */
  paths: Location[];
}

export interface Parcel {
  /** The main file is the last. */
  items: Item[];
  addresses: Address[];
  trigger?: Trigger;
  /** The step whose record tells of the transforms. */
  index: number;
  /** Whether any target beside these has had it already. Each must get the same bytes. */
  hasOtherTargets?: boolean;
}

type Contents = { kind: 'file'; reading: Reading; transforms: Transform[] } | ({ kind: 'archive' } & Unpacked);

const unzips = ({ transforms }: Item): boolean => transforms.some(({ kind }) => kind === 'unzip');

/** Gives each address's step its code; or else, where a transform fails, the parcel's own step. */
export async function deliverParcel(run: Run, parcel: Parcel): Promise<void> {
  const opened: Contents[] = [];
  const { attempts } = run;
  try {
    if (!(await prepare(run, parcel, opened))) return;
    const places = parcel.addresses.map(({ paths }) => formatLocation(paths.at(-1) as Location));
    run.progress = { step: `send to ${places.join(', ')}`, bytes: 0 };
    await allCopies(
      parcel.addresses.map(async (address) => {
        run.finishStep(address.index, await deliverTo(run, parcel, address, opened));
        if (parcel.addresses.length > 1) run.attempts = attempts;
      }),
    );
  } finally {
    for (const contents of opened) if (contents.kind === 'archive') contents.close();
  }
}

async function prepare(run: Run, parcel: Parcel, opened: Contents[]): Promise<boolean> {
  const { items, addresses, index } = parcel;
  const [only] = addresses;
  const main = items.at(-1) as Item;
  const isAlone = items.length === 1 && addresses.length === 1 && !parcel.hasOtherTargets && !unzips(main);
  if (isAlone && only?.paths[0] && staysHidden({ ...only, to: only.paths[0] })) {
    opened.push({ kind: 'file', ...main });
    return true;
  }
  const startedAt = Date.now();
  const isChecked = wasTransformed(run, parcel);
  run.progress = { step: 'transform', bytes: 0 };
  try {
    for (const item of items) {
      const { reading, transforms } = item;
      const contents: Contents = unzips(item)
        ? { kind: 'archive', ...(await unpack(run, index, reading, transforms)) }
        : { kind: 'file', reading: madeInCustody(run, index, reading, transforms), transforms: [] };
      opened.push(contents);
      if (!isChecked) await (contents.kind === 'archive' ? contents.check() : contents.reading.make?.());
    }
  } catch (error) {
    if (isFault(error, 'changed')) throw new Fault('unavailable', error.message);
    if (!isFault(error) || error.retryable) throw error;
    run.finishStep(index, 8, { ...transformRecord(parcel, startedAt), code: 8, message: error.message });
    return false;
  }
  if (!isChecked && main.transforms.length > 0) {
    const last = opened.at(-1);
    const record = transformRecord(parcel, startedAt);
    if (last?.kind === 'archive') record.message = `${record.message}: ${plural(last.files.length, 'member')}`;
    run.steps.push(record);
  }
  return true;
}

/** An operator's retry may bring mended files, so it checks again. */
function wasTransformed({ steps, cursor }: Run, { index }: Parcel): boolean {
  return !cursor.round && steps.some((step) => step.kind === 'transform' && step.index === index && step.code === 0);
}

function transformRecord({ items, index, addresses }: Parcel, startedAt: number): StepRecord {
  const message = items.at(-1)?.transforms.map(describeTransform).join(', then ');
  return { index, kind: 'transform', label: addresses[0]?.label, startedAt, endedAt: Date.now(), code: 0, message };
}

async function deliverTo(
  run: Run,
  parcel: Parcel,
  { paths, ...settings }: Address,
  opened: Contents[],
): Promise<number> {
  const { index } = settings;
  const delivered = (): Map<string | undefined, StepRecord> =>
    new Map(
      run.steps.flatMap((step) =>
        step.index === index && step.kind === 'copy' && step.code === 0 ? [[step.source ?? step.target, step]] : [],
      ),
    );
  const keyOf = ({ from, pipe, to }: Copy): string => formatLocation(pipe || from === to ? to : from);
  let copies: Copy[] = [];
  for (const [at, contents] of opened.entries()) {
    const to = paths[at] as Location;
    const id = (path: string): string => parcelId(index, at === opened.length - 1 ? undefined : to, path);
    copies =
      contents.kind === 'file'
        ? [transformedCopy(run, { ...settings, ...contents.reading, id: id(''), to }, contents.transforms)]
        : contents.files.map(({ path, size, reading }) => {
            const target = { ...to, path: pathBeside(to.path, path) };
            return { ...settings, ...reading, id: id(path), to: target, listedSize: size };
          });
    const done = delivered();
    const left = copies.filter((copy) => !done.has(keyOf(copy)));
    const code =
      contents.kind === 'archive'
        ? await copyMany(run, left, { most: widthAt(to) })
        : await copyOne(run, left[0], contents.transforms.length > 0 ? parcel : undefined);
    if (code !== 0) return code;
  }
  const { trigger } = parcel;
  if (trigger === undefined) return 0;
  const done = delivered();
  const triggers = copies.map((copy) => triggerCopy(copy, done.get(keyOf(copy)) as StepRecord, trigger));
  const data = new Set(
    [...done.values()].flatMap(({ source, command, target }) => ((source ?? command) ? [target] : [])),
  );
  const clash = triggers.find(({ to }) => data.has(formatLocation(to)));
  if (clash) {
    const message = `The trigger would replace ${formatLocation(clash.to)}, which has just been delivered`;
    run.steps.push({
      index,
      kind: 'copy',
      label: 'trigger',
      startedAt: Date.now(),
      endedAt: Date.now(),
      code: 8,
      message,
    });
    return 8;
  }
  const distinct = new Map(triggers.map((copy) => [keyOf(copy), copy]));
  const left = [...distinct].flatMap(([key, copy]) => (done.has(key) ? [] : [copy]));
  return copyMany(run, left, { most: widthAt(paths[0] as Location) });
}

/** How many small files go at once. */
const widthAt = (target: Location): number => (remoteOf(target) === undefined ? 32 : 4);

/** `transformed`: the copy itself carries out this parcel's transforms. */
async function copyOne(run: Run, copy: Copy | undefined, transformed: Parcel | undefined): Promise<number> {
  let code = 0;
  if (copy === undefined) return code;
  await transfer(run, copy, (record) => {
    code = record.code;
    if (transformed && code === 0) {
      run.steps.push({ ...transformRecord(transformed, record.startedAt), endedAt: record.endedAt });
    }
    run.steps.push(record);
  });
  return code;
}

/** The data's record tells the name that it really got. */
function triggerCopy(
  { index, to: data, mode }: Copy,
  { target = '', sha256 = '' }: StepRecord,
  trigger: Trigger,
): Copy {
  const name = lastPart(data.partner === undefined ? target : target.slice(data.partner.length + 1));
  const to = { ...data, path: pathBeside(data.path, nameBeside(trigger.name, name)) };
  const bytes = trigger.contents === 'sha256' ? checksumLine(sha256, name) : Buffer.alloc(0);
  async function* chunks(): AsyncIterable<Buffer> {
    if (bytes.length > 0) yield bytes;
  }
  const produced = { chunks, size: bytes.length };
  return { id: triggerId(index, to), index, label: 'trigger', from: to, to, mode, ifExists: 'replace', produced };
}
