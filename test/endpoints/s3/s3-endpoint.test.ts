import { describe, expect, it, onTestFinished } from 'vitest';
import { Bucket } from '../../../src/endpoints/s3/bucket.ts';
import { moveObject } from '../../../src/endpoints/s3/move-object.ts';
import { partSizeFor } from '../../../src/endpoints/s3/send-parts.ts';
import { startProxy } from '../../support/proxy.ts';
import { startS3 } from '../../support/s3.ts';
import { connectTo, deliver, fetchBytes, MiB, noise, partnerSettings, sha256, stage, via } from '../transfers.ts';

async function bucketWith(intercept, settings) {
  const server = await startS3({ intercept });
  return { ...server, endpoint: await connectTo({ ...server.partner, ...settings }) };
}

describe('an S3 partner', () => {
  it('lists more objects than fit on a page', async () => {
    const { endpoint, files, requests } = await bucketWith();
    const names = Array.from({ length: 25 }, (_, index) => String(1000 + index));
    for (const name of names) await files.put(`out/${name}`, '');
    expect((await endpoint.list('/out/')).map(({ name }) => name)).toEqual(names);
    expect(requests).toHaveLength(3);
  });

  it("reads a listing with escaped keys, and leaves out the folder's own marker", async () => {
    const objects = ['out/', 'out/a+b%2B%01.csv'].map((key) => `<Contents><Key>${key}</Key><Size>1</Size></Contents>`);
    const { endpoint } = await bucketWith((ctx) => {
      ctx.body = `<ListBucketResult><EncodingType>url</EncodingType>${objects.join('')}</ListBucketResult>`;
    });
    expect((await endpoint.list('/out')).map(({ name }) => name)).toEqual(['a b+\u0001.csv']);
  });

  it("keeps its objects below the URL's prefix", async () => {
    const { endpoint, files } = await bucketWith(undefined, { url: 's3://files/branch/' });
    await deliver(endpoint, 'in/file', 'x');
    await expect(deliver(endpoint, '/../file', 'x')).rejects.toMatchObject({ kind: 'invalid' });
    expect(files.all()).toEqual(['branch/in/file']);
  });

  it('publishes no part that was damaged on the way', async () => {
    const { endpoint, files } = await bucketWith((ctx) => {
      if (ctx.method === 'PUT') ctx.req.unshift(Buffer.from('!'));
    });
    await expect(deliver(endpoint, '/file', 'whole')).rejects.toMatchObject({
      kind: 'unavailable',
      message: expect.stringContaining('BadDigest'),
    });
    expect(files.get('file')).toBeUndefined();
  });

  it("refuses a download that does not match the object's checksum", async () => {
    const checksum = Buffer.from(sha256('whole'), 'hex').toString('base64');
    const { endpoint, files } = await bucketWith((ctx) => ctx.set('x-amz-checksum-sha256', checksum));
    await files.put('good', 'whole');
    await files.put('bad', 'wh0le');
    expect(String(await fetchBytes(endpoint, '/good'))).toBe('whole');
    await expect(fetchBytes(endpoint, '/bad')).rejects.toThrow("does not match the object's checksum");
  });

  it('sends a part again when the service asks it to slow down', async () => {
    let refusals = 2;
    const { endpoint, files } = await bucketWith(
      (ctx, refuse) => ctx.method === 'PUT' && refusals-- > 0 && refuse(503, 'SlowDown'),
    );
    await deliver(endpoint, '/file', noise(MiB));
    expect(sha256(files.get('file'))).toBe(sha256(noise(MiB)));
  });

  it('publishes once when the answer to completing the upload is lost', async () => {
    const server = await startS3();
    const rewrite = (data, proxy) => (data.includes('CompleteMultipartUploadResult') ? proxy.cut() : data);
    const proxy = await startProxy(server.port, { rewrite });
    const endpoint = await connectTo(via(proxy, server.partner));
    const staged = await stage(endpoint, '/file', 'once', { ifExists: 'fail' });
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ kind: 'unreachable' });
    proxy.restore();
    expect(await endpoint.find(staged)).toBe('published');
    await server.files.take('file');
    expect(await endpoint.find(staged)).toBe('gone');
    expect(server.files.all()).toEqual([]);
  });

  it('does not overwrite an object that comes between its look and its write', async () => {
    const server = await bucketWith(
      (ctx) => ctx.method === 'POST' && ctx.query.uploadId && server.files.put('file', 'theirs'),
    );
    await expect(deliver(server.endpoint, '/file', 'ours', { ifExists: 'fail' })).rejects.toMatchObject({
      kind: 'exists',
    });
    expect(String(server.files.get('file'))).toBe('theirs');
  });

  it('works with a provider that has no conditional writes', async () => {
    const { endpoint, files } = await bucketWith(
      (ctx, refuse) => ctx.get('if-none-match') && refuse(501, 'NotImplemented'),
    );
    await deliver(endpoint, '/file', 'x', { ifExists: 'fail' });
    expect(files.all()).toEqual(['file']);
  });

  it('leaves no parts when a core with another state folder discards, or an attempt starts over', async () => {
    const { endpoint, partner, unfinished } = await bucketWith();
    await stage(endpoint, '/file', 'first', { token: 'same' });
    const { path, token, detail } = await stage(endpoint, '/file', 'second', { token: 'same' });
    expect(unfinished()).toHaveLength(1);
    await (await connectTo(partner)).discard(path, token, detail);
    expect(unfinished()).toEqual([]);
  });

  it('delivers with credentials that may only write', async () => {
    const { endpoint, files } = await bucketWith(
      (ctx, refuse) => ['GET', 'HEAD'].includes(ctx.method) && refuse(403, 'AccessDenied'),
    );
    await endpoint.probe();
    await deliver(endpoint, '/file', 'x');
    expect(files.all()).toEqual(['file']);
  });

  it.each([
    [{ accessKeyId: 'OTHER' }, 'Check "accessKeyId"'],
    [{ secretAccessKey: 'other' }, 'Check "accessKeyId"'],
    [{ url: 's3://none' }, "Check the bucket's name"],
  ])('says what to do about %o', async (settings, advice) => {
    const { endpoint } = await bucketWith(undefined, settings);
    await expect(deliver(endpoint, '/file', 'x')).rejects.toMatchObject({
      kind: 'refused',
      message: expect.stringContaining(advice),
    });
  });

  it("takes up the bucket's region, unless another is set", async () => {
    const { endpoint, partner, files } = await bucketWith((ctx, refuse) => {
      if (ctx.get('authorization').includes('/eu-west-3/')) return;
      ctx.set('x-amz-bucket-region', 'eu-west-3');
      refuse(301, 'PermanentRedirect');
    });
    await deliver(endpoint, '/file', 'x');
    expect(files.all()).toEqual(['file']);
    await expect((await connectTo({ ...partner, region: 'us-west-1' })).probe()).rejects.toThrow(
      'Set "region" to eu-west-3',
    );
  });

  it('moves a large object in parts', async () => {
    const { partner, files } = await startS3();
    const bucket = new Bucket(partnerSettings(partner));
    onTestFinished(() => bucket.close());
    await files.put('large', noise(2500));
    await moveObject(bucket, 'large', 'done/large', 1000);
    expect([files.all(), files.get('done/large')]).toEqual([['done/large'], noise(2500)]);
  });

  it('keeps parts within the limits of S3', () => {
    expect([0, 1024 * MiB, undefined].map((size) => partSizeFor({}, size))).toEqual([5 * MiB, 8 * MiB, 8 * MiB]);
    expect(partSizeFor({ partSize: 5_000_000 }, 100)).toBe(5 * MiB);
    expect(partSizeFor({ partSize: 5 * MiB }, 5e12)).toBe(5e8);
  });
});
