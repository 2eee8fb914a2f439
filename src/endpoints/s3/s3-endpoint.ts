import { createHash } from 'node:crypto';
import { Fault, isFault } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { type Limiter, withBandwidth } from '../bandwidth.ts';
import { ConnectFault } from '../connect-fault.ts';
import {
  type Content,
  type Endpoint,
  type EndpointContext,
  type Finding,
  type Json,
  PublishFault,
  type Staged,
  type StageRequest,
} from '../endpoint.ts';
import { unusableName } from '../remote/address.ts';
import { existsFault, finalPath, refuseAppend } from '../remote/final-path.ts';
import { turnsByKey } from '../remote/waiting.ts';
import { Bucket } from './bucket.ts';
import { canNeverComplete, statusOf } from './faults.ts';
import { moveObject, removeObject } from './move-object.ts';
import { abortUpload, completeUpload, createUpload, listParts, type Multipart } from './multipart.ts';
import { listObjects, listPage, readObject, statObject, uploadMarkOf, versionOf } from './objects.ts';
import { digestOf, type PartsPlan, partSizeFor, sendParts } from './send-parts.ts';
import { uploadNotes } from './upload-notes.ts';

/** In a checkpoint, with `partSize` and `digest`, and in a staged file, with `tags` and `place`. */
type Detail = { id: string; key: string; partSize?: number; digest?: string; tags?: string[]; place?: string };

const markOf = (token: string): string => createHash('sha256').update(token).digest('hex').slice(0, 32);

/** Credentials that may only write, or a provider that cannot list parts. */
function mayNotLook(error: unknown): boolean {
  return isFault(error) && !(error instanceof ConnectFault) && [403, 405, 501].includes(statusOf(error.cause));
}

function nothingPublished(error: unknown): never {
  throw isFault(error) ? new PublishFault('none', error) : error;
}

/**
 * Every file goes as a multipart upload, however small. An upload that is not completed is S3's hidden temporary
 * file: nobody sees it.
 */
export function s3Endpoint(partner: PartnerSettings, { state }: EndpointContext, limiter?: Limiter): Endpoint {
  const bucket = new Bucket(partner);
  const { who } = bucket;
  const notes = uploadNotes(state, bucket.name);
  const inTurn = turnsByKey();

  function objectKey(path: string): string {
    const key = bucket.keyOf(path);
    if (key === '') throw unusableName(path, who, 'it names the bucket and no object');
    return key;
  }

  function uploadOf(detail: Json | undefined): Multipart | undefined {
    const { id, key } = (detail ?? {}) as Partial<Detail>;
    return id && key ? { Bucket: bucket.name, Key: key, UploadId: id } : undefined;
  }

  async function discard(token: string, detail?: Json): Promise<void> {
    const [noted, told] = [await notes.read(token), uploadOf(detail)];
    if (noted) await abortUpload(bucket, noted);
    if (told && told.UploadId !== noted?.UploadId) await abortUpload(bucket, told);
    await notes.remove(token);
  }

  /** The upload that a checkpoint names, with those of its parts that are as they were sent, or else a new one. */
  async function begin(
    { token, resume, size }: StageRequest,
    key: string,
  ): Promise<Omit<PartsPlan, 'connections' | 'limiter'>> {
    const earlier = uploadOf(resume?.detail);
    const { partSize = 0, digest } = (resume?.detail ?? {}) as Partial<Detail>;
    const parts =
      earlier?.Key === key &&
      (await listParts(bucket, earlier).catch((error: unknown) => {
        if (!mayNotLook(error)) throw error;
      }));
    if (resume && earlier && parts) {
      const there = new Map(parts.map(({ PartNumber = 0, ETag = '' }) => [PartNumber, ETag]));
      const first = parts.slice(0, resume.offset / partSize);
      const tags = first.map(({ ETag = '' }) => ETag);
      const areWhole = first.every((part, index) => part.PartNumber === index + 1 && part.Size === partSize);
      return { upload: earlier, partSize, there, tags: areWhole && digestOf(tags) === digest ? tags : [] };
    }
    await discard(token, resume?.detail).catch((error: unknown) => {
      if (!mayNotLook(error)) throw error;
    });
    const upload = await createUpload(bucket, key, markOf(token));
    return { upload, partSize: partSizeFor(partner, size), there: new Map(), tags: [] };
  }

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { token, ifExists, signal } = request;
    refuseAppend(request, who, 'S3');
    const path = await finalPath(request, (each) => versionOf(bucket, objectKey(each), signal), who);
    const plan = await begin(request, objectKey(path));
    await notes.write(token, plan.upload);
    const tags = await sendParts(bucket, { ...plan, connections: partner.connections, limiter }, request, content);
    const { UploadId: id, Key: key } = plan.upload;
    return { path, token, ifExists, detail: { id, key, tags, place: bucket.place } };
  }

  /** Credentials that may only write cannot tell. */
  async function isPublished({ token, detail }: Staged): Promise<boolean> {
    const mark = await uploadMarkOf(bucket, (detail as Detail).key).catch((error: unknown) => {
      if (!isFault(error) || ![403, 404].includes(statusOf(error.cause))) throw error;
    });
    return mark === markOf(token);
  }

  async function publish(staged: Staged, again: boolean): Promise<void> {
    const { token, ifExists, detail } = staged;
    const upload = uploadOf(detail) as Multipart;
    try {
      await inTurn(upload.Key, async () => {
        // Not every provider has conditional writes.
        const taken = ifExists !== 'replace' && (await versionOf(bucket, upload.Key).catch(nothingPublished));
        if (taken) throw existsFault(upload.Key, who);
        await completeUpload(bucket, upload, (detail as Detail).tags ?? [], ifExists === 'replace');
      });
    } catch (error) {
      if (!isFault(error) || error.kind === 'unreachable') throw error;
      // A completion takes its time, so one that was cut may have ended only now.
      if (!again || !(await isPublished(staged))) {
        if (error.kind === 'exists') throw existsFault(upload.Key, who);
        if (!canNeverComplete(error.cause)) throw error;
        await discard(token, detail).catch(() => {});
        throw new PublishFault('void', new Fault('unavailable', error.message, { cause: error.cause }));
      }
    }
    // The file is delivered, and a note that stays does no harm.
    await notes.remove(token).catch(() => {});
  }

  async function find(staged: Staged): Promise<Finding> {
    // An upload is completed at most once, so where its parts cannot be listed, completing it again tells.
    const parts = await listParts(bucket, uploadOf(staged.detail) as Multipart).catch((error: unknown) => {
      if (!mayNotLook(error)) throw error;
      return [];
    });
    // Some providers go on listing the parts of a completed upload.
    const published = await isPublished(staged);
    if (parts && !published) return 'waiting';
    await notes.remove(staged.token);
    if (published) return 'published';
    return ((staged.detail as Detail).place ?? bucket.place) === bucket.place ? 'gone' : 'elsewhere';
  }

  const endpoint: Endpoint = {
    stage,
    publish,
    find,
    stat: async (path) => statObject(bucket, bucket.keyOf(path)),
    list: async (folder) => listObjects(bucket, bucket.keyOf(folder)),
    read: async (path, options) => readObject(bucket, state, objectKey(path), options),
    discard: (_path, token, detail) => discard(token, detail),
    remove: async (path) => removeObject(bucket, objectKey(path)),
    move: async (from, to) => inTurn(objectKey(to), () => moveObject(bucket, objectKey(from), objectKey(to))),
    async probe() {
      bucket.holdback.allowLogin();
      await listPage(bucket, bucket.keyOf('/'), { MaxKeys: 1 }).catch((error: unknown) => {
        // Credentials that may only write are known and good.
        if (!isFault(error, 'unavailable') || (error.cause as Error | undefined)?.name !== 'AccessDenied') throw error;
      });
    },
    close: () => bucket.close(),
  };
  return limiter ? { ...endpoint, read: withBandwidth(endpoint, limiter).read } : endpoint;
}
