import { isFault } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { type Limiter, withBandwidth } from '../bandwidth.ts';
import type { Content, Endpoint, EndpointContext, Json, Staged, StageRequest } from '../endpoint.ts';
import { unusableName } from '../remote/address.ts';
import { existsFault, finalPath, refuseAppend } from '../remote/final-path.ts';
import { turnsByKey } from '../remote/waiting.ts';
import { Bucket } from './bucket.ts';
import { moveObject, removeObject } from './move-object.ts';
import { abortUpload, completeUpload, createUpload, listParts, type Multipart } from './multipart.ts';
import { listObjects, listPage, readObject, statObject, versionOf } from './objects.ts';
import { type PartsPlan, partSizeFor, sendParts } from './send-parts.ts';
import { uploadNotes } from './upload-notes.ts';

/** In a checkpoint, with `partSize`, and in a staged file, with `tags`. */
type Detail = { id: string; key: string; partSize?: number; tags?: string[] };

/**
 * Every file goes as a multipart upload, however small. An upload that is not completed is S3's hidden temporary
 * file: nobody sees it, and after a crash its absence tells that it was published.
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

  /** The upload that a checkpoint names, with the whole parts at its start, or else a new one. */
  async function begin(
    { token, resume, size }: StageRequest,
    key: string,
  ): Promise<Pick<PartsPlan, 'upload' | 'partSize' | 'tags'>> {
    const earlier = uploadOf(resume?.detail);
    const { partSize = 0 } = (resume?.detail ?? {}) as Partial<Detail>;
    const parts = earlier?.Key === key ? await listParts(bucket, earlier) : undefined;
    if (earlier && parts) {
      const gap = parts.findIndex((part, index) => part.PartNumber !== index + 1 || part.Size !== partSize);
      return {
        upload: earlier,
        partSize,
        tags: parts.slice(0, gap < 0 ? undefined : gap).map(({ ETag = '' }) => ETag),
      };
    }
    await discard(token, resume?.detail);
    return { upload: await createUpload(bucket, key), partSize: partSizeFor(partner, size), tags: [] };
  }

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { token, ifExists, signal } = request;
    refuseAppend(request, who, 'S3');
    const path = await finalPath(request, (each) => versionOf(bucket, objectKey(each), signal), who);
    const plan = await begin(request, objectKey(path));
    await notes.write(token, plan.upload);
    const tags = await sendParts(bucket, { ...plan, connections: partner.connections, limiter }, request, content);
    return { path, token, ifExists, detail: { id: plan.upload.UploadId, key: plan.upload.Key, tags } };
  }

  async function publish({ token, ifExists, detail }: Staged, again: boolean): Promise<void> {
    const upload = uploadOf(detail) as Multipart;
    await inTurn(upload.Key, async () => {
      if (again && !(await listParts(bucket, upload))) return;
      // Not every provider has conditional writes.
      if (ifExists !== 'replace' && (await versionOf(bucket, upload.Key))) throw existsFault(upload.Key, who);
      await completeUpload(bucket, upload, (detail as Detail).tags ?? [], ifExists === 'replace').catch(
        (error: unknown) => {
          throw isFault(error, 'exists') ? existsFault(upload.Key, who) : error;
        },
      );
    });
    await notes.remove(token);
  }

  const endpoint: Endpoint = {
    stage,
    publish,
    stat: async (path) => statObject(bucket, bucket.keyOf(path)),
    list: async (folder) => listObjects(bucket, bucket.keyOf(folder)),
    read: async (path, options) => readObject(bucket, state, objectKey(path), options),
    discard: (_path, token, detail) => discard(token, detail),
    remove: async (path) => removeObject(bucket, objectKey(path)),
    move: async (from, to) => inTurn(objectKey(to), () => moveObject(bucket, objectKey(from), objectKey(to))),
    async probe() {
      await listPage(bucket, bucket.keyOf('/'), { MaxKeys: 1 }).catch((error: unknown) => {
        // Credentials that may only write are known and good.
        if (!isFault(error, 'unavailable') || (error.cause as Error | undefined)?.name !== 'AccessDenied') throw error;
      });
    },
    close: () => bucket.close(),
  };
  return limiter ? { ...endpoint, read: withBandwidth(endpoint, limiter).read } : endpoint;
}
