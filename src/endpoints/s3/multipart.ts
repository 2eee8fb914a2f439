import { createHash } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  ListPartsCommand,
  type Part,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Limiter } from '../bandwidth.ts';
import { streamOf } from '../remote/exchange.ts';
import type { Bucket, Send } from './bucket.ts';
import { incompleteAnswer } from './faults.ts';
import { unlessMissing } from './objects.ts';
import { UPLOAD_MARK } from './upload-notes.ts';

/** A multipart upload. Nobody sees its object until it is completed. */
export interface Multipart {
  Bucket: string;
  Key: string;
  UploadId: string;
}

const writing = ({ Key }: { Key: string }): string => `write ${printable(Key)}`;

export async function createUpload(bucket: Bucket, Key: string, mark?: string): Promise<Multipart> {
  const object = { Bucket: bucket.name, Key };
  const Metadata = mark ? { [UPLOAD_MARK]: mark } : undefined;
  const { UploadId = '' } = await bucket.call(writing(object), (client, options) =>
    client.send(new CreateMultipartUploadCommand({ ...object, Metadata }), options),
  );
  if (!UploadId) throw incompleteAnswer(writing(object), bucket.who, 'names no upload');
  return { ...object, UploadId };
}

/** Gives the part's ETag. The service refuses a part that does not match its MD5, and one that it has is not sent. */
export async function uploadPart(
  bucket: Bucket,
  upload: Multipart,
  part: {
    number: number;
    chunks: Buffer[];
    tagThere: string | undefined;
    limiter: Limiter | undefined;
    signal: AbortSignal;
  },
): Promise<string> {
  const { chunks, tagThere, limiter, signal } = part;
  const md5 = chunks.reduce((hash, chunk) => hash.update(chunk), createHash('md5')).digest();
  if (tagThere?.replaceAll('"', '') === md5.toString('hex')) return tagThere;
  const input = {
    ...upload,
    PartNumber: part.number,
    ContentLength: chunks.reduce((sum, chunk) => sum + chunk.length, 0),
    ContentMD5: md5.toString('base64'),
  };
  async function* all(): AsyncGenerator<Buffer> {
    yield* chunks;
  }
  const send: Send<string> = async (client, options, exchange) => {
    const Body = streamOf(exchange.sending(limiter?.throttle(all(), signal) ?? all()));
    const { ETag } = await client.send(new UploadPartCommand({ ...input, Body }), options);
    if (!ETag) throw incompleteAnswer(writing(upload), bucket.who, 'has no ETag');
    return ETag;
  };
  try {
    return await bucket.call(writing(upload), send, { signal });
  } catch (error) {
    // 'missing' would be taken to be about the file that is being sent.
    throw isFault(error, 'missing') ? new Fault('unavailable', error.message) : error;
  }
}

/** Undefined once the upload has been completed or aborted. */
export async function listParts(bucket: Bucket, upload: Multipart): Promise<Part[] | undefined> {
  const parts: Part[] = [];
  let PartNumberMarker: string | undefined;
  do {
    const command = new ListPartsCommand({ ...upload, PartNumberMarker });
    const action = `list the parts of ${printable(upload.Key)}`;
    const page = await bucket.call(action, (client, options) => client.send(command, options)).catch(unlessMissing);
    if (!page) return undefined;
    parts.push(...(page.Parts ?? []));
    PartNumberMarker = page.IsTruncated ? page.NextPartNumberMarker : undefined;
  } while (PartNumberMarker);
  return parts;
}

/** Without `replace`, a service that has conditional writes refuses a taken key with 'exists'. */
export async function completeUpload(
  bucket: Bucket,
  upload: Multipart,
  tags: string[],
  replace: boolean,
): Promise<void> {
  const MultipartUpload = { Parts: tags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
  const complete = (IfNoneMatch?: string): Promise<{ ETag?: string }> => {
    const command = new CompleteMultipartUploadCommand({ ...upload, MultipartUpload, IfNoneMatch });
    return bucket.call(writing(upload), (client, options) => client.send(command, options), { once: true });
  };
  const { ETag } = await complete(replace ? undefined : '*').catch((error: unknown) => {
    if (replace || !isFault(error, 'refused') || (error.cause as Error).name !== 'NotImplemented') throw error;
    return complete();
  });
  if (!ETag) throw incompleteAnswer(writing(upload), bucket.who, 'has no ETag');
}

export async function abortUpload(bucket: Bucket, upload: Multipart): Promise<void> {
  const action = `remove the unfinished upload of ${printable(upload.Key)}`;
  await bucket
    .call(action, (client, options) => client.send(new AbortMultipartUploadCommand(upload), options))
    .catch(unlessMissing);
}
