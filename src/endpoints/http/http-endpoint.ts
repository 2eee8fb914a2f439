import { posix } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { Endpoint, EndpointContext, Entry } from '../endpoint.ts';
import { httpClient, succeeded } from './client.ts';
import { AS_STORED, fetchFile, isGone, versionOf } from './fetch-file.ts';
import { uploadsTo } from './uploads.ts';

export function httpEndpoint(partner: PartnerSettings, { state }: EndpointContext): Endpoint {
  const client = httpClient(partner);
  const { who, send } = client;
  const { recognise, ...uploads } = uploadsTo(partner, client);
  const read: Endpoint['read'] = (path, options) => fetchFile(client, state, path, options);

  async function stat(path: string): Promise<Entry | undefined> {
    const head = await send({ method: 'HEAD', path, headers: AS_STORED }, async (answer) =>
      isGone(answer) ? 'gone' : answer.status === 200 ? versionOf(answer) : undefined,
    );
    if (head === 'gone') return undefined;
    if (head) return { name: posix.basename(path), type: 'file', version: head };
    // Not every server answers HEAD, or tells a size in it.
    try {
      const source = await read(path, { signal: new AbortController().signal });
      await source.close();
      return { name: posix.basename(path), type: 'file', version: source.version };
    } catch (error) {
      if (error instanceof Fault && error.kind === 'missing') return undefined;
      throw error;
    }
  }

  const unsupported = (action: string): Promise<never> =>
    Promise.reject(new Fault('invalid', `Cannot ${action} at ${who}: HTTP has no way to do that`));

  return {
    stat,
    read,
    ...uploads,
    list: (folder) => unsupported(`list ${printable(folder)}`),
    move: (from) => unsupported(`move ${printable(from)}`),
    remove: (path) =>
      send({ method: 'DELETE', path }, async (answer) => {
        if (!succeeded(answer) && !isGone(answer)) throw await answer.fault(`remove ${printable(path)}`);
      }),
    // The URL itself need not be a page, so most answers only show that the server is there.
    async probe() {
      client.holdback.allowLogin();
      await send({ method: 'HEAD', path: '' }, async (answer) => {
        if ([401, 502, 503, 504].includes(answer.status)) throw await answer.fault('reach the server');
      });
      await recognise();
    },
    close: async () => client.close(),
  };
}
