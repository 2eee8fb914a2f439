import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import S3rver from '@20minutes/s3rver';
import { onTestFinished } from 'vitest';
import { removeFolder } from './remove-folder.mjs';
import { scratch } from './scratch.ts';

export const BUCKET = 'files';
// The SDK must never look for credentials anywhere but in the settings that a test gives it.
export const awsEnvironment = { AWS_EC2_METADATA_DISABLED: 'true' };
Object.assign(process.env, awsEnvironment);

const PAGE = 10;
const OBJECT = '._S3rver_object';

/**
 * S3rver on 127.0.0.1 with one bucket, until the test ends. What S3rver lacks of multipart uploads is added in front
 * of it. `intercept(ctx, refuse)` sees each request first, and may answer it. `requests` lists them.
 */
export async function startS3({ intercept = () => {} } = {}) {
  const directory = scratch();
  const app = new S3rver({ directory, silent: true, vhostBuckets: false });
  const { store } = app;
  await store.putBucket(BUCKET);
  const uploadsFolder = store.getResourcePath(BUCKET, undefined, 'uploads');
  const requests = [];
  listInOrder(store);
  const beingWritten = changeAtOnce(store);
  app.middleware.splice(-1, 0, async (ctx, next) => {
    requests.push({ method: ctx.method, query: { ...ctx.query }, headers: ctx.headers });
    const refuse = (status, code) => answer(ctx, status, `<Error><Code>${code}</Code><Message>No</Message></Error>`);
    await intercept(ctx, refuse);
    if (ctx.body !== undefined) return;
    if (ctx.query['list-type']) return listInPages(ctx, next);
    // S3rver undoes only some of the escapes in this header.
    const source = ctx.headers['x-amz-copy-source'];
    if (source)
      onceSigned(ctx, () => Object.assign(ctx.headers, { 'x-amz-copy-source': encodeURI(decodeURIComponent(source)) }));
    const { uploadId } = ctx.query;
    if (!uploadId) return next();
    const folder = join(uploadsFolder, uploadId);
    if (!existsSync(folder)) return refuse(404, 'NoSuchUpload');
    if (ctx.method === 'GET') return answer(ctx, 200, partsIn(folder, Number(ctx.query['part-number-marker'] ?? 0)));
    if (ctx.method === 'DELETE') return answer(ctx, 204, removeFolder(folder));
    if (ctx.method === 'PUT') {
      await next();
      const md5 = Buffer.from(String(ctx.etag).replaceAll('"', ''), 'hex').toString('base64');
      if (source || md5 === ctx.get('content-md5')) return;
      rmSync(join(folder, `${ctx.query.partNumber}.md5`));
      return refuse(400, 'BadDigest');
    }
    const key = readFileSync(join(folder, 'key'), 'utf8');
    if (ctx.get('if-none-match') && (await store.existsObject(BUCKET, key))) return refuse(412, 'PreconditionFailed');
    return next();
  });

  const server = createServer(app.callback());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  const fileOf = (key) => store.getResourcePath(BUCKET, key, 'object');
  const unfinished = () => (existsSync(uploadsFolder) ? readdirSync(uploadsFolder) : []);
  return {
    port,
    requests,
    unfinished,
    /** Fills a part of an unfinished upload with zeros. */
    spoilPart(uploadId, number) {
      const file = join(uploadsFolder, uploadId, String(number));
      const zeros = Buffer.alloc(statSync(file).size);
      writeFileSync(file, zeros);
      writeFileSync(`${file}.md5`, createHash('md5').update(zeros).digest('hex'));
    },
    partner: {
      url: `s3://${BUCKET}`,
      endpoint: `http://127.0.0.1:${port}`,
      accessKeyId: 'S3RVER',
      secretAccessKey: 'S3RVER',
    },
    files: {
      async put(key, data) {
        await store.deleteObject(BUCKET, key).catch(() => {});
        await store.putObject({ bucket: BUCKET, key, content: onlyChunk(Buffer.from(data)), metadata: {} });
      },
      get: (key) => (existsSync(fileOf(key)) && !beingWritten.has(key) ? readFileSync(fileOf(key)) : undefined),
      take: (key) => store.deleteObject(BUCKET, key),
      /** Every object, and every upload that is not finished. */
      all() {
        const objects = readdirSync(join(directory, BUCKET), { recursive: true }).filter((name) =>
          name.endsWith(OBJECT),
        );
        return [...objects.map((name) => name.slice(0, -OBJECT.length)), ...unfinished()].sort();
      },
    },
  };
}

/**
 * S3 shows and removes an object in one go. S3rver writes three files one after another, and removes a folder that
 * looked empty a moment ago. Gives the keys that are not complete yet.
 */
function changeAtOnce(store) {
  const writes = new Map();
  const put = store.putObject.bind(store);
  store.putObject = async (object) => {
    writes.set(object.key, object);
    try {
      return await put(object);
    } finally {
      if (writes.get(object.key) === object) writes.delete(object.key);
    }
  };
  store.deleteObject = async (bucket, key) => {
    for (const part of ['object', 'object.md5', 'metadata.json'])
      rmSync(store.getResourcePath(bucket, key, part), { force: true });
    const top = store.getBucketPath(bucket);
    const inUse = (folder) => [...writes.keys()].some((other) => join(top, other).startsWith(`${folder}/`));
    let folder = dirname(store.getResourcePath(bucket, key, 'object'));
    while (folder !== top && !inUse(folder) && existsSync(folder) && readdirSync(folder).length === 0) {
      rmdirSync(folder);
      folder = dirname(folder);
    }
  };
  return writes;
}

// Given a Buffer, S3rver answers before it has written it.
const onlyChunk = (data) => [data].values();

/** Changes a request after S3rver has checked its signature, which is when it notes the account. */
function onceSigned(ctx, change) {
  let account;
  const set = (value) => {
    account = value;
    change();
  };
  Object.defineProperty(ctx.state, 'account', { get: () => account, set });
}

function answer(ctx, status, xml = '') {
  ctx.status = status;
  ctx.type = 'application/xml';
  ctx.body = xml;
}

/** Two to a page, so that every test of a resume also pages. */
function partsIn(folder, after) {
  const whole = readdirSync(folder).filter((name) => name.endsWith('.md5'));
  const numbers = whole
    .map((name) => Number.parseInt(name, 10))
    .filter((number) => number > after)
    .sort((a, b) => a - b);
  const parts = numbers.slice(0, 2).map((number) => {
    const file = join(folder, String(number));
    const facts = `<ETag>"${readFileSync(`${file}.md5`)}"</ETag><Size>${statSync(file).size}</Size>`;
    return `<Part><PartNumber>${number}</PartNumber>${facts}</Part>`;
  });
  const more = `<IsTruncated>${numbers.length > 2}</IsTruncated><NextPartNumberMarker>${numbers[1]}</NextPartNumberMarker>`;
  return `<ListPartsResult>${more}${parts.join('')}</ListPartsResult>`;
}

/** S3rver makes its continuation tokens with DES, which Node no longer has. Its older way of paging serves instead. */
async function listInPages(ctx, next) {
  // It also drops the slash from "/bucket/" before it checks the signature, which then never matches.
  ctx.app = Object.create(ctx.app, { allowMismatchedSignatures: { value: true } });
  const { 'list-type': _, 'continuation-token': token, ...query } = ctx.query;
  onceSigned(ctx, () => Object.assign(ctx, { query: { ...query, ...(token && { marker: token }) } }));
  await next();
  const page = ctx.body.ListBucketResult;
  const last = page.Contents?.at(-1)?.Key;
  if (page.IsTruncated) page.NextContinuationToken = last;
  page.EncodingType = 'url';
  for (const object of page.Contents ?? []) object.Key = escaped(object.Key);
  for (const folder of page.CommonPrefixes ?? []) folder.Prefix = escaped(folder.Prefix);
}

const escaped = (key) => new URLSearchParams({ key }).toString().slice('key='.length);

/** S3rver cuts a page before it sorts. Pages are short here, as S3 allows, so that few objects fill several. */
function listInOrder(store) {
  const list = store.listObjects.bind(store);
  store.listObjects = async (bucket, { maxKeys, ...options }) => {
    const { objects, commonPrefixes } = await list(bucket, options);
    const size = Math.min(maxKeys ?? PAGE, PAGE);
    objects.sort((a, b) => (a.key < b.key ? -1 : 1));
    return { objects: objects.slice(0, size), commonPrefixes, isTruncated: objects.length > size };
  };
}
