import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { onTestFinished } from 'vitest';
import { nameFromBytes, systemPath } from '../../src/base/names.ts';
import { onDisk } from '../endpoints/transfers.ts';
import { scratch } from './scratch.ts';

/**
 * A web server on 127.0.0.1 that keeps files in a folder, until the test ends. It takes an upload only when it is whole.
 * `intercept(request, response)` sees each request first, and returns true if it has answered.
 */
export async function startFileSite({ tls, intercept = () => false } = {}) {
  const files = onDisk(scratch());
  const requests = [];

  async function serve(request, response) {
    const { method, url, headers } = request;
    requests.push({ method, url, headers });
    if (await intercept(request, response)) return;
    const escaped = url.split('?')[0].slice(1);
    const name = nameFromBytes(
      Buffer.from(
        escaped.replace(/%(..)/g, (_, hex) => String.fromCharCode(`0x${hex}`)),
        'latin1',
      ),
    );
    const file = systemPath(join(files.folder, name));
    const stats = statSync(file, { throwIfNoEntry: false });
    if (method === 'PUT' || method === 'POST') {
      if (stats && headers['if-none-match'] === '*') return response.writeHead(412).end();
      files.put(name, await buffer(request));
      return response.writeHead(201).end();
    }
    if (!stats?.isFile()) return response.writeHead(404).end();
    if (method === 'DELETE') return response.writeHead(204).end(files.take(name));
    const { size, mtime, mtimeMs } = stats;
    const start = Number(/^bytes=(\d+)-$/.exec(headers.range)?.[1] ?? 0);
    const facts = { 'last-modified': mtime.toUTCString(), etag: `"${mtimeMs}"` };
    if (start > 0 && start >= size)
      return response.writeHead(416, { ...facts, 'content-range': `bytes */${size}` }).end();
    const range = start > 0 && { 'content-range': `bytes ${start}-${size - 1}/${size}` };
    response.writeHead(range ? 206 : 200, { ...facts, ...range, 'content-length': size - start });
    if (method === 'HEAD') response.end();
    else await pipeline(createReadStream(file, { start }), response);
  }

  const listener = (request, response) => serve(request, response).catch(() => response.destroy());
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  return { port, files, requests, partner: { url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}` } };
}
