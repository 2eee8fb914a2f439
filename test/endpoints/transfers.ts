import { createCipheriv, createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { silentLog } from '../../src/base/log.ts';
import { nameFromBytes, systemPath } from '../../src/base/names.ts';
import { openEndpoint } from '../../src/endpoints/open-endpoint.ts';
import { startProxy } from '../support/proxy.ts';
import { scratch } from '../support/scratch.ts';

export const MiB = 1024 * 1024;
export const signal = new AbortController().signal;
export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** The same bytes at every call, which neither repeat nor compress. */
export const noise = (size) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size));

const tier = { waitMs: 0, attempts: 0 };
export const partnerSettings = (settings) => ({
  name: 'bank',
  retry: { short: tier, long: tier },
  connections: 4,
  timeoutMs: 60_000,
  ...settings,
});

export const endpointContext = () => ({ node: 'test', state: scratch(), log: silentLog });

/** An endpoint for a partner with these settings. It is closed when the test ends. */
export async function connectTo(settings, context = endpointContext()) {
  const endpoint = await openEndpoint(partnerSettings(settings), context);
  onTestFinished(() => endpoint.close());
  return endpoint;
}

/** The settings, with the loopback port in `url` or `endpoint` changed to the proxy's. */
export function via(proxy, settings) {
  const key = settings.endpoint ? 'endpoint' : 'url';
  return { ...settings, [key]: settings[key].replace(/(?<=127\.0\.0\.1:)\d+/, proxy.port) };
}

/** What `conformance` needs for a server on `port`, which `partner` reaches. */
export async function behindProxy({ port, partner }, root, files, proxyOptions) {
  const proxy = await startProxy(port, proxyOptions);
  const context = endpointContext();
  const open = (changes) => openEndpoint(partnerSettings({ ...via(proxy, partner), ...changes }), context);
  return { root, files, proxy, open };
}

/** A `Content` that notes where it was asked to start. `before(offset)` runs ahead of each chunk and may throw. */
export function contentOf(data, before = () => {}) {
  const bytes = Buffer.from(data);
  const content = {
    size: bytes.length,
    async *from(offset) {
      content.startedAt = offset;
      for (let at = offset; at < bytes.length; at += 300_000) {
        await before(at);
        yield Buffer.from(bytes.subarray(at, at + 300_000));
      }
    },
    digest: () => ({ sha256: sha256(bytes), size: bytes.length }),
  };
  return content;
}

export const stageRequest = (path, changes = {}) => ({
  path,
  ifExists: 'replace',
  token: randomUUID(),
  deliveryKey: randomUUID(),
  checkpointEvery: 0,
  onCheckpoint: async () => {},
  beforeLastByte: async () => {},
  signal,
  ...changes,
});

export const asStored = (value) => JSON.parse(JSON.stringify(value));

export async function stage(endpoint, path, data, changes) {
  const content = contentOf(data);
  return asStored(await endpoint.stage(stageRequest(path, { size: content.size, ...changes }), content));
}

export async function deliver(endpoint, path, data, changes) {
  const staged = await stage(endpoint, path, data, changes);
  await endpoint.publish(staged, false);
  return staged;
}

/** Stages until `interrupt` makes it fail, and gives the request that resumes it. */
export async function interrupted(endpoint, path, data, interrupt) {
  let resume;
  const onCheckpoint = async (checkpoint) => {
    resume = asStored(checkpoint);
  };
  const request = stageRequest(path, { size: data.length, checkpointEvery: MiB, onCheckpoint });
  const error = await endpoint.stage(request, contentOf(data, interrupt)).catch((thrown) => thrown);
  return { error, request: { ...request, resume } };
}

/** An upload whose source fails near its end. Gives the request that resumes it. */
export async function brokenUpload(endpoint, path, data) {
  const breaks = (offset) => offset > data.length - 300_001 && Promise.reject(new Error('stopped'));
  return (await interrupted(endpoint, path, data, breaks)).request;
}

/** Reads a file. `into` keeps what came before a failure. */
export async function fetchBytes(endpoint, path, options = {}, into = []) {
  const source = await endpoint.read(path, { signal, ...options });
  try {
    for await (const chunk of source.chunks) into.push(chunk);
  } finally {
    await source.close();
  }
  return Buffer.concat(into);
}

/** The server's own view of its files, for a server that keeps them in a folder of this host. */
export function onDisk(folder) {
  const at = (name) => systemPath(join(folder, name));
  const below = (prefix) =>
    readdirSync(at(prefix), { encoding: 'buffer', withFileTypes: true }).flatMap((entry) => {
      const name = prefix + nameFromBytes(entry.name);
      return entry.isDirectory() ? below(`${name}/`) : [name];
    });
  return {
    folder,
    put(name, data) {
      mkdirSync(at(dirname(name)), { recursive: true });
      writeFileSync(at(name), data);
    },
    get: (name) => (existsSync(at(name)) ? readFileSync(at(name)) : undefined),
    take: (name) => rmSync(at(name)),
    link: (name, target) => symlinkSync(target, at(name)),
    /** Every file, hidden and unfinished ones too. */
    all: () => below('').sort(),
  };
}
