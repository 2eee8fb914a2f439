import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2Output,
} from '@aws-sdk/client-s3';
import { Fault, isFault, messageOf } from '../../base/fault.ts';
import { nameFromBytes, printable } from '../../base/names.ts';
import { type FileVersion, sameStamp } from '../../model/work.ts';
import type { Entry, ReadOptions, Source } from '../endpoint.ts';
import { changedFault, download, type Fetch, missingFault, remoteVersion, sourceOf } from '../remote/download.ts';
import type { Connection } from '../remote/pool.ts';
import type { Bucket, Send } from './bucket.ts';
import { incompleteAnswer } from './faults.ts';
import { UPLOAD_MARK } from './upload-notes.ts';

export function unlessMissing(error: unknown): undefined {
  if (!isFault(error, 'missing')) throw error;
  return undefined;
}

/** Undefined if there is no such object. */
export function versionOf(bucket: Bucket, key: string, signal?: AbortSignal): Promise<FileVersion | undefined> {
  return bucket.call(`look at ${printable(key)}`, head(bucket, key), { signal }).catch(unlessMissing);
}

export function uploadMarkOf(bucket: Bucket, Key: string): Promise<string | undefined> {
  return bucket.call(`look at ${printable(Key)}`, async (client, options) => {
    const found = await client.send(new HeadObjectCommand({ Bucket: bucket.name, Key }), options);
    return found.Metadata?.[UPLOAD_MARK];
  });
}

function head(bucket: Bucket, Key: string): Send<FileVersion> {
  return async (client, options) => {
    const found = await client.send(new HeadObjectCommand({ Bucket: bucket.name, Key }), options);
    return remoteVersion(found.ContentLength ?? 0, found.LastModified, found.ETag);
  };
}

export function listPage(
  bucket: Bucket,
  folder: string,
  page: { MaxKeys?: number; ContinuationToken?: string },
): Promise<ListObjectsV2Output> {
  // Escaped, because XML cannot carry every character that a key may hold.
  const input = {
    Bucket: bucket.name,
    Prefix: folder && `${folder}/`,
    Delimiter: '/',
    EncodingType: 'url' as const,
    ...page,
  };
  const action = `list ${printable(folder)}/`;
  const command = new ListObjectsV2Command(input);
  // The SDK reads any XML that comes with a 200 as a listing, and an error as an empty one.
  command.middlewareStack.add(
    (next) => async (request) => {
      const result = await next(request);
      const response = result.response as { statusCode: number; body: Readable };
      if (response.statusCode !== 200) return result;
      const body = await buffer(response.body);
      if (!/<\/([\w.-]+:)?List\w+>\s*$/.test(String(body.subarray(-1024)))) {
        throw incompleteAnswer(action, bucket.who, 'is not a whole listing');
      }
      response.body = Readable.from([body]);
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  return bucket.call(action, (client, options) => client.send(command, options));
}

/** A folder is only the start of keys, so one that holds nothing is empty and never missing. */
export async function listObjects(bucket: Bucket, folder: string): Promise<Entry[]> {
  const entries = new Map<string, Entry>();
  let ContinuationToken: string | undefined;
  do {
    const page = await listPage(bucket, folder, { ContinuationToken });
    const add = (listed: string, type: Entry['type'], version: FileVersion): void => {
      const key = page.EncodingType === 'url' ? decodeURIComponent(listed.replaceAll('+', ' ')) : listed;
      const name = nameFromBytes(Buffer.from(key.slice(folder ? folder.length + 1 : 0).replace(/\/$/, '')));
      if (name === '' || name === '.' || name === '..' || entries.get(name)?.type === 'file') return;
      entries.set(name, { name, type, version });
    };
    for (const { Key = '', Size = 0, LastModified, ETag } of page.Contents ?? []) {
      add(Key, 'file', remoteVersion(Size, LastModified, ETag));
    }
    for (const { Prefix = '' } of page.CommonPrefixes ?? []) add(Prefix, 'folder', remoteVersion(0, undefined));
    const next = page.IsTruncated ? page.NextContinuationToken : undefined;
    if (page.IsTruncated && (!next || next === ContinuationToken)) {
      throw incompleteAnswer(`list ${printable(folder)}/`, bucket.who, 'is cut short, and does not say where to go on');
    }
    ContinuationToken = next;
  } while (ContinuationToken);
  return [...entries.values()];
}

export async function statObject(bucket: Bucket, key: string): Promise<Entry | undefined> {
  const name = nameFromBytes(Buffer.from(posix.basename(key)));
  const version = key ? await versionOf(bucket, key) : undefined;
  if (version) return { name, type: 'file', version };
  const { Contents, CommonPrefixes } = await listPage(bucket, key, { MaxKeys: 1 });
  const isFolder = !key || Contents?.length || CommonPrefixes?.length;
  return isFolder ? { name, type: 'folder', version: remoteVersion(0, undefined) } : undefined;
}

export async function readObject(
  bucket: Bucket,
  state: string,
  Key: string,
  { offset = 0, signal }: ReadOptions,
): Promise<Source> {
  const { who } = bucket;
  const action = `read ${printable(Key)}`;
  const version = await versionOf(bucket, Key, signal);
  if (!version) throw missingFault('read', Key, who);
  const input = {
    Bucket: bucket.name,
    Key,
    IfMatch: version.ctime || undefined,
    Range: offset > 0 ? `bytes=${offset}-` : undefined,
  };

  const fetch: Fetch<Connection> = async (_turn, deliver, stop) => {
    let reached = offset;
    const get: Send<void> = async (client, options, exchange) => {
      const { Body, ETag = '', ContentLength, ContentRange } = await client.send(new GetObjectCommand(input), options);
      const body = (Body as Readable).on('error', () => {});
      exchange.signal.addEventListener('abort', () => body.destroy());
      try {
        // Not every provider heeds a range, or tells a size.
        let position = Number(/^bytes (\d+)-/.exec(ContentRange ?? '')?.[1] ?? 0);
        const size = version.size || position + (ContentLength ?? 0);
        if (ETag !== version.ctime || (!ETag && ContentLength && position + ContentLength !== size))
          throw changedFault(Key, who);
        if (position > reached) throw incompleteAnswer(action, who, 'starts later than was asked for');
        for await (const chunk of exchange.receiving(body)) {
          const fresh = chunk.subarray(Math.max(0, reached - position));
          position += chunk.length;
          reached += fresh.length;
          if (fresh.length > 0) await deliver(fresh);
        }
        if (position < size) throw incompleteAnswer(action, who, `ends after ${position} of ${size} bytes`);
      } finally {
        body.destroy();
      }
    };
    try {
      if (offset === 0 || offset !== version.size) await bucket.callInTurn(action, get, { signal: stop });
    } catch (error) {
      // The SDK compares the object's stored checksum, where it has one, and tells of a difference in words only.
      if (/Checksum mismatch/.test(messageOf(error))) {
        throw new Fault('invalid', `Cannot ${action} at ${who}: what arrived does not match the object's checksum`);
      }
      throw isFault(error, 'exists') ? changedFault(Key, who) : error;
    }
    const now = await bucket.callInTurn(action, head(bucket, Key), { signal: stop }).catch(unlessMissing);
    if (now && !sameStamp(now, version)) throw changedFault(Key, who);
  };
  return sourceOf(version, download(bucket.turns, state, signal, fetch));
}
