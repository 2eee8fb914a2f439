import { CopyObjectCommand, DeleteObjectCommand, UploadPartCopyCommand } from '@aws-sdk/client-s3';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type FileVersion, sameStamp } from '../../model/work.ts';
import { changedFault, missingFault } from '../remote/download.ts';
import { existsFault } from '../remote/final-path.ts';
import type { Bucket } from './bucket.ts';
import { incompleteAnswer } from './faults.ts';
import { abortUpload, completeUpload, createUpload } from './multipart.ts';
import { unlessMissing, versionOf } from './objects.ts';

// One request copies up to 5 GiB, but in silence. This much ends well within the time-out.
const LARGEST_COPY = 1024 * 1024 * 1024;

export async function removeObject(bucket: Bucket, Key: string): Promise<void> {
  const command = new DeleteObjectCommand({ Bucket: bucket.name, Key });
  await bucket
    .call(`remove ${printable(Key)}`, (client, options) => client.send(command, options))
    .catch(unlessMissing);
}

/** S3 cannot rename: the object is copied within the service, and then removed. */
export async function moveObject(bucket: Bucket, from: string, to: string, largestCopy = LARGEST_COPY): Promise<void> {
  const version = await versionOf(bucket, from);
  if (!version) throw missingFault('move', from, bucket.who);
  if (await versionOf(bucket, to)) throw existsFault(to, bucket.who);
  await copy(bucket, from, to, version, largestCopy);
  // A newer object under the old name is a new arrival, and stays.
  const now = await versionOf(bucket, from);
  if (now && sameStamp(now, version)) await removeObject(bucket, from);
}

async function copy(
  bucket: Bucket,
  from: string,
  to: string,
  { size, ctime }: FileVersion,
  largest: number,
): Promise<void> {
  const action = `move ${printable(from)} to ${printable(to)}`;
  const source = {
    CopySource: `${bucket.name}/${from.split('/').map(encodeURIComponent).join('/')}`,
    CopySourceIfMatch: ctime || undefined,
  };
  const asChanged = (error: unknown): never => {
    throw isFault(error, 'exists') ? changedFault(from, bucket.who) : error;
  };
  const tagOf = (result: { ETag?: string } | undefined): string => {
    if (!result?.ETag) throw incompleteAnswer(action, bucket.who, 'has no ETag');
    return result.ETag;
  };
  if (size <= largest) {
    const command = new CopyObjectCommand({ ...source, Bucket: bucket.name, Key: to });
    const copied = await bucket.call(action, (client, options) => client.send(command, options)).catch(asChanged);
    return void tagOf(copied.CopyObjectResult);
  }
  const upload = await createUpload(bucket, to);
  try {
    const tags: string[] = [];
    for (let at = 0; at < size; at += largest) {
      const CopySourceRange = `bytes=${at}-${Math.min(size, at + largest) - 1}`;
      const command = new UploadPartCopyCommand({ ...source, ...upload, CopySourceRange, PartNumber: tags.length + 1 });
      const copied = await bucket.call(action, (client, options) => client.send(command, options)).catch(asChanged);
      tags.push(tagOf(copied.CopyPartResult));
    }
    await completeUpload(bucket, upload, tags, false);
  } catch (error) {
    await abortUpload(bucket, upload).catch(() => {});
    throw error;
  }
}
