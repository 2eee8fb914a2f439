import { describe, expect, it } from 'vitest';
import { startS3 } from '../../support/s3.ts';
import {
  asStored,
  connectTo,
  contentOf,
  deliver,
  fetchBytes,
  MiB,
  noise,
  sha256,
  stage,
  stageRequest,
} from '../transfers.ts';

async function bucketWith(intercept, settings) {
  const server = await startS3({ intercept });
  return { ...server, endpoint: await connectTo({ ...server.partner, ...settings }) };
}

const completes = (ctx) => ctx.method === 'POST' && ctx.query.uploadId;
const listsParts = (ctx) => ctx.method === 'GET' && ctx.query.uploadId;
const failures = [
  ['an error and a line break', '<?xml version="1.0"?>\n<Error><Code>InternalError</Code></Error>\n'],
  ['an error', '<Error><Code>InternalError</Code></Error>'],
  ['only spaces', '   '],
  ['half a result', '<?xml version="1.0"?>\n<Result><Location>http://'],
];

describe('a 200 from S3', () => {
  it.each(failures)('with %s completes no upload', async (_, body) => {
    let left = 1;
    const { endpoint, files } = await bucketWith((ctx) => completes(ctx) && left-- && Object.assign(ctx, { body }));
    const staged = await stage(endpoint, '/file', 'x');
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ retryable: true });
    expect(await endpoint.find(staged)).toBe('waiting');
    await endpoint.publish(staged, true);
    expect(files.all()).toEqual(['file']);
  });

  it.each(failures)('with %s moves no object', async (_, body) => {
    const { endpoint, files } = await bucketWith((ctx) => ctx.get('x-amz-copy-source') && Object.assign(ctx, { body }));
    await files.put('file', 'x');
    await expect(endpoint.move('/file', '/done/file')).rejects.toMatchObject({ retryable: true });
    expect(files.all()).toEqual(['file']);
  });

  it.each([
    ...failures,
    ['a page that names no next one', '<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>'],
    ['half a page', '<ListBucketResult><Name>files</Name><Contents><Key>a</Key></Contents>'],
  ])('with %s is no listing', async (_, body) => {
    const { endpoint } = await bucketWith((ctx) => Object.assign(ctx, { body }));
    await expect(endpoint.list('/')).rejects.toMatchObject({ retryable: true });
  });
});

describe('an S3 upload', () => {
  it('starts over after a conflict', async () => {
    const { endpoint, files } = await bucketWith(
      (ctx, refuse) => completes(ctx) && refuse(409, 'ConditionalRequestConflict'),
    );
    await expect(deliver(endpoint, '/file', 'x')).rejects.toMatchObject({ effect: 'void', retryable: true });
    expect(files.all()).toEqual([]);
  });

  it('waits as long as it is asked to', async () => {
    const { endpoint, requests } = await bucketWith((ctx, refuse) => {
      ctx.set('retry-after', '600');
      refuse(503, 'SlowDown');
    });
    await expect(deliver(endpoint, '/one', 'x')).rejects.toMatchObject({ retryAfterMs: 600_000 });
    await expect(deliver(endpoint, '/two', 'x')).rejects.toMatchObject({ retryAfterMs: expect.any(Number) });
    expect(requests).toHaveLength(1);
  });

  it('is not looked for in another service', async () => {
    const [first, second] = [await bucketWith(), await bucketWith()];
    expect(await second.endpoint.find(await stage(first.endpoint, '/file', 'x'))).toBe('elsewhere');
  });

  const data = noise(16 * MiB);
  async function cutShort(endpoint) {
    let resume;
    const onCheckpoint = async (checkpoint) => {
      resume = asStored(checkpoint);
    };
    const request = stageRequest('/file', { size: data.length, checkpointEvery: MiB, onCheckpoint });
    const content = contentOf(data, (at) => at > 15 * MiB && Promise.reject(new Error('cut')));
    await expect(endpoint.stage(request, content)).rejects.toThrow('cut');
    return { ...request, resume };
  }

  it('sends a part again that is no longer what it was, and only that one', async () => {
    const { endpoint, files, requests, spoilPart } = await bucketWith();
    const request = await cutShort(endpoint);
    spoilPart(request.resume.detail.id, 1);
    requests.length = 0;
    await endpoint.publish(await endpoint.stage(request, contentOf(data)), false);
    expect(sha256(files.get('file'))).toBe(sha256(data));
    expect(requests.flatMap(({ query }) => query.partNumber ?? [])).toEqual(['1', '4']);
  });

  it('starts over where it may not list its parts', async () => {
    const { endpoint, files } = await bucketWith((ctx, refuse) => listsParts(ctx) && refuse(403, 'AccessDenied'));
    const staged = await endpoint.stage(await cutShort(endpoint), contentOf(data));
    expect(await endpoint.find(staged)).toBe('waiting');
    await endpoint.publish(staged, true);
    expect([sha256(files.get('file')), files.all()]).toEqual([sha256(data), ['file']]);
  });
});

describe('an S3 download', () => {
  /** Answers by itself. `get` follows the headers. */
  const raw = (head, get) => (ctx) => {
    ctx.body = '';
    ctx.respond = false;
    ctx.socket.end(
      `HTTP/1.1 200 OK\r\netag: "t"\r\nconnection: close\r\n${ctx.method === 'HEAD' ? `${head}\r\n` : get}`,
    );
  };

  it.each([
    ['no size', '', 0],
    ['a size of 0', 'content-length: 0\r\n', 0],
    ['too small a size', 'content-length: 4\r\n', 0],
    ['its size, and ranges ignored', 'content-length: 10\r\n', 7],
  ])('of an object with %s runs to its real end', async (_, head, offset) => {
    const { endpoint } = await bucketWith(raw(head, '\r\n0123456789'));
    expect(String(await fetchBytes(endpoint, '/file', { offset }))).toBe('0123456789'.slice(offset));
  });

  it.each(['\r\n01234', 'content-length: 5\r\n\r\n01234', 'content-length: 10\r\n\r\n01234'])(
    'that ends early (%j) fails, and repeats no bytes',
    async (get) => {
      const { endpoint } = await bucketWith(raw('content-length: 10\r\n', get));
      const chunks = [];
      await expect(fetchBytes(endpoint, '/file', {}, chunks)).rejects.toMatchObject({ retryable: true });
      expect('01234'.startsWith(String(Buffer.concat(chunks)))).toBe(true);
    },
  );
});
