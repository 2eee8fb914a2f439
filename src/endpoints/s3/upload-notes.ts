import { createHash } from 'node:crypto';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, Fault, messageOf, systemFault } from '../../base/fault.ts';
import type { Multipart } from './multipart.ts';

/** An object's metadata names the upload that made it, which is proof after a lost answer. */
export const UPLOAD_MARK = 'dropgate-upload';

/** Which upload belongs to a token. S3 cannot tell, and after a crash its parts must still be found and removed. */
export interface UploadNotes {
  read(token: string): Promise<Multipart | undefined>;
  write(token: string, upload: Multipart): Promise<void>;
  remove(token: string): Promise<void>;
}

export function uploadNotes(state: string, bucket: string): UploadNotes {
  const folder = join(state, 's3-uploads');
  const fileOf = (token: string): string =>
    join(folder, createHash('sha256').update(`${bucket}/${token}`).digest('hex'));
  const fail = (error: unknown): never => {
    throw new Fault('unavailable', messageOf(systemFault(error, `keep a note of an upload in ${folder}`)));
  };
  return {
    async read(token) {
      try {
        return JSON.parse(await readFile(fileOf(token), 'utf8')) as Multipart;
      } catch (error) {
        // A note that a crash cut short was written before any part.
        return error instanceof SyntaxError || errorCode(error) === 'ENOENT' ? undefined : fail(error);
      }
    },
    async write(token, upload) {
      await mkdir(folder, { recursive: true }).catch(fail);
      await writeFile(fileOf(token), JSON.stringify(upload), { flush: true }).catch(fail);
    },
    remove: (token) => rm(fileOf(token), { force: true }).catch(fail),
  };
}
