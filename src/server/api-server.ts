import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import type { Settings } from '../model/settings.ts';
import { apiUrl, formatAddress } from './address.ts';
import type { App } from './app.ts';
import type { ApiOptions } from './options.ts';

const TIMEOUTS = { headersTimeout: 20_000, requestTimeout: 60_000, keepAliveTimeout: 65_000 };
/** How long replies that are under way get at a stop. */
const GRACE_MS = 2000;

export interface ApiServer {
  url: string;
  close(): Promise<void>;
}

/**
 * Binds `listen` and answers /healthz. The API and the console are loaded at the first other request,
 * so an agent that nobody talks to does not pay for them. Throws the Fault 'exists' when the port is taken.
 */
export async function startApiServer(options: ApiOptions): Promise<ApiServer> {
  const { settings } = options.config();
  let app: Promise<App> | undefined;
  let closing = false;

  const server = await serverFor(settings, (request, response) => {
    if (closing) return answer(response, 503, 'stopping');
    if (request.url?.split('?')[0] === '/healthz') {
      return options.isReady() ? answer(response, 200, 'ok') : answer(response, 503, 'not ready');
    }
    app ??= import('./app.ts').then(({ createApp }) => createApp(options));
    app.then(
      (loaded) => loaded.handle(request, response),
      (error) => {
        app = undefined;
        options.log.error({ err: error }, `Cannot load the API: ${messageOf(error)}`);
        answer(response, 503, 'unavailable');
      },
    );
  });

  try {
    await once(server.listen(settings.listen.port, settings.listen.host), 'listening');
  } catch (error) {
    throw listenFault(error, formatAddress(settings.listen));
  }
  server.on('error', (error) => options.log.error({ err: error }, `The API's socket failed: ${messageOf(error)}`));

  return {
    url: apiUrl(settings, (server.address() as AddressInfo).port),
    async close() {
      closing = true;
      const closed = new Promise((resolve) => server.close(resolve));
      await (await app?.catch(() => undefined))?.close();
      const sweep = setInterval(() => server.closeIdleConnections(), 20);
      const late = new Promise((resolve) => setTimeout(resolve, GRACE_MS).unref());
      await Promise.race([closed, late]);
      clearInterval(sweep);
      server.closeAllConnections();
    },
  };
}

async function serverFor({ api: { tls } }: Settings, listener: RequestListener): Promise<Server> {
  if (!tls) return createServer(TIMEOUTS, listener);
  const https = await import('node:https');
  try {
    const [cert, key] = await Promise.all([readFile(tls.cert), readFile(tls.key)]);
    return https.createServer({ ...TIMEOUTS, cert, key, minVersion: 'TLSv1.2', handshakeTimeout: 20_000 }, listener);
  } catch (error) {
    throw new Fault('invalid', `Cannot use api.tls (${tls.cert}, ${tls.key}): ${messageOf(error)}`, { cause: error });
  }
}

function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain', 'cache-control': 'no-store' }).end(`${text}\n`);
}

function listenFault(error: unknown, address: string): Fault {
  const code = errorCode(error);
  const cause =
    {
      EADDRINUSE: 'another program has the port. Stop that program, or change "listen"',
      EACCES: 'this user may not open the port. Set "listen" to a port above 1023',
      EADDRNOTAVAIL: 'this host does not have that address. Change "listen"',
    }[code ?? ''] ?? messageOf(error);
  return new Fault(code === 'EADDRINUSE' ? 'exists' : 'invalid', `Cannot listen on ${address}: ${cause}.`, {
    cause: error,
  });
}
