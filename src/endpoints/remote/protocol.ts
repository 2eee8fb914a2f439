import type { Protocol } from '../protocol.ts';

type OpenServer = NonNullable<Protocol['openServer']>;

/** The constructors of a protocol that has files in folders. */
export function onFileServer(openServer: OpenServer): Pick<Protocol, 'open' | 'openServer'> {
  return {
    openServer,
    async open(partner, context) {
      const { fileServerEndpoint } = await import('./file-server-endpoint.ts');
      return fileServerEndpoint(await openServer(partner, context), context.state);
    },
  };
}
