import { Fault, isFault, messageOf } from '../../base/fault.ts';
import { system } from '../../base/system.ts';
import type { Settings } from '../../model/settings.ts';
import { type SecretKey, type Transform, transformedName } from '../../model/steps.ts';
import type { Chunks, Files, Filter } from '../../steps/streams.ts';

export interface Subject {
  name: string;
  mtime: Date;
  files?: Files;
}

/** One filter for these transforms, of which none is `unzip`. Each is loaded when it is first used. */
export function filterFor(transforms: Transform[], { name, mtime }: Subject, settings: Settings): Filter {
  const filter: Filter = (source, files) =>
    transforms.reduce((chunks, transform, at) => {
      const subject = { name: transformedName(name, transforms.slice(0, at)), mtime, files };
      return applied(chunks, transform, subject, settings);
    }, source);
  const [{ kind } = { kind: undefined }, next] = transforms;
  filter.takesFiles = (kind === 'encrypt' || kind === 'decrypt') && !next && system.name !== 'Windows';
  return filter;
}

/** A step that ends before its input does has dropped bytes, and the checks at the input's end have not run. */
async function* applied(chunks: Chunks, transform: Transform, subject: Subject, settings: Settings): Chunks {
  let isRead = false;
  async function* watched(): Chunks {
    yield* chunks;
    isRead = true;
  }
  yield* await started(watched(), transform, subject, settings);
  if (!isRead) throw new Fault('invalid', `The file goes on after the end of what "${transform.kind}" could read`);
}

async function started(
  chunks: Chunks,
  step: Transform,
  { name, mtime, files }: Subject,
  settings: Settings,
): Promise<Chunks> {
  switch (step.kind) {
    case 'gzip':
      return (await import('../../steps/gzip.ts')).gzip(chunks);
    case 'gunzip':
      return (await import('../../steps/gzip.ts')).gunzip(chunks, step.limits);
    case 'zip':
      return (await import('../../steps/zip.ts')).zip(chunks, name, mtime);
    case 'encrypt':
      return (await import('../../steps/pgp/pgp.ts')).encrypt(
        chunks,
        step,
        name,
        await unlock(step.sign, settings),
        files,
      );
    case 'decrypt':
      return (await import('../../steps/pgp/pgp.ts')).decrypt(chunks, step, await unlock(step.key, settings), files);
    case 'convert': {
      const { converterFor } = await import('../convert/convert.ts');
      return (await converterFor(step.from, step.to, settings.folder))?.(chunks) ?? chunks;
    }
    case 'unzip':
      throw new Fault('invalid', '"unzip" needs a folder for the members of one archive');
  }
}

async function unlock(key: SecretKey | undefined, { keys, folder }: Settings): Promise<string | undefined> {
  if (key === undefined) return undefined;
  if (key.passphrase === undefined) return keys[key.file]?.passphrase;
  const { fillReferences } = await import('../../config/references.ts');
  try {
    return fillReferences(key.passphrase, folder);
  } catch (error) {
    if (!isFault(error)) throw error;
    throw new Fault('unavailable', `Cannot read the passphrase of ${key.file}. ${messageOf(error)}`);
  }
}
