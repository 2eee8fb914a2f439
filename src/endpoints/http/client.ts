import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import https from 'node:https';
import { addAbortSignal } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { errorCode, Fault, type FaultKind } from '../../base/fault.ts';
import { nameToBytes, printable } from '../../base/names.ts';
import { version } from '../../base/version.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault } from '../connect-fault.ts';
import { agentsFor } from '../proxy/agents.ts';
import { addressOf, locate, tlsOptionsOf } from '../remote/address.ts';
import { Exchange, streamOf } from '../remote/exchange.ts';
import { type Connection, type Pool, turnPool } from '../remote/pool.ts';
import { Holdback } from './holdback.ts';

export interface HttpRequest {
  method: string;
  /** Below the partner's URL; '' for that URL itself. */
  path: string;
  isFolder?: boolean;
  headers?: OutgoingHttpHeaders;
  /** A stream is not read before the connection stands. */
  body?: AsyncIterable<Buffer> | Buffer;
  signal?: AbortSignal | undefined;
}

export interface Answer {
  status: number;
  headers: IncomingMessage['headers'];
  body: AsyncIterable<Buffer>;
  /** After an error of the server or of a gateway, the request may have been carried out. */
  mayHaveActed: boolean;
  /** For a status that means failure. `action` completes "Cannot ...". */
  fault(action: string): Promise<Fault>;
}

export interface HttpClient {
  who: string;
  turns: Pool<Connection>;
  holdback: Holdback;
  /** The answer's body can be read until `use` returns. */
  send<T>(request: HttpRequest, use: (answer: Answer) => Promise<T>): Promise<T>;
  /** For a caller that holds one of the `turns`. */
  sendInTurn: HttpClient['send'];
  addressOf(path: string): string;
  close(): void;
}

export const succeeded = ({ status }: Answer): boolean => status >= 200 && status < 300;

const MOST_REDIRECTS = 5;
// Shorter than servers keep an idle connection: an upload that meets a closing one cannot be sent again at once.
const IDLE_MS = 1500;

export function percentEncoded(path: string): string {
  const hex = (char: string): string => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return nameToBytes(path)
    .toString('latin1')
    .replace(/[^\w./~-]/g, hex);
}

export function httpClient(partner: PartnerSettings): HttpClient {
  const address = addressOf(partner);
  const { who, user, password } = address;
  const base = new URL(partner.url);
  base.username = base.password = '';
  const keep = { keepAlive: true, maxSockets: partner.connections, timeout: IDLE_MS };
  const agents = agentsFor({ proxy: partner.proxy, who, timeoutMs: partner.timeoutMs }, keep);
  const turns = turnPool(partner.connections);
  const holdback = new Holdback(who);
  const login =
    user === undefined ? {} : { authorization: `Basic ${Buffer.from(`${user}:${password ?? ''}`).toString('base64')}` };

  function urlOf(path: string): URL {
    const url = new URL(base);
    const below = locate(address, path).slice(locate(address, '/').replace(/\/$/, '').length);
    if (path && below !== '')
      url.pathname = `${base.pathname.replace(/\/+$/, '')}/${percentEncoded(below.replace(/^\//, ''))}`;
    return url;
  }

  async function answerTo(url: URL, request: HttpRequest, exchange: Exchange): Promise<IncomingMessage> {
    const secure = url.protocol === 'https:';
    // Credentials and headers are for the partner alone, and not for wherever it redirects to.
    const own = url.origin === base.origin;
    const tls = secure
      ? await tlsOptionsOf(own ? partner : { ...partner, cert: undefined, key: undefined, serverName: undefined })
      : {};
    const headers = {
      'user-agent': `dropgate/${version}`,
      ...request.headers,
      ...(own && { ...login, ...partner.headers }),
    };
    const options = {
      ...tls,
      method: request.method,
      headers,
      agent: secure ? agents.https : agents.http,
      signal: exchange.signal,
    };
    const stream = Buffer.isBuffer(request.body) ? undefined : request.body;
    return new Promise((resolve, reject) => {
      const outgoing = (secure ? https : http).request(url, options);
      let answered = false;
      outgoing.on('response', (response) => {
        answered = true;
        // An early refusal leaves the upload unfinished, and its connection of no more use.
        response.on('close', () => outgoing.writableEnded || outgoing.destroy());
        if (outgoing.writableEnded || (response.statusCode ?? 0) >= 300) return resolve(response);
        // A server may say yes before it has the whole file.
        outgoing.on('finish', () => resolve(response));
        outgoing.on('close', () => reject(exchange.causeOf(new Error('it hung up before the whole file was sent'))));
      });
      outgoing.on('error', (error) => {
        const stale =
          outgoing.reusedSocket && errorCode(error) === 'ECONNRESET' && !stream && request.method !== 'MOVE';
        if (stale && !answered) resolve(answerTo(url, request, exchange));
        else reject(exchange.causeOf(error));
      });
      if (!stream) return void outgoing.end(request.body);
      // An upload that never had a connection then cannot be in doubt.
      outgoing.once('socket', (socket) => {
        const start = (): void => void streamOf(exchange.sending(stream)).pipe(outgoing);
        if (secure && !(socket as TLSSocket).authorized) socket.once('secureConnect', start);
        else if (socket.connecting) socket.once('connect', start);
        else start();
      });
    });
  }

  async function sendInTurn<T>(request: HttpRequest, use: (answer: Answer) => Promise<T>): Promise<T> {
    let url = urlOf(request.path);
    if (request.isFolder && !url.pathname.endsWith('/')) url.pathname += '/';
    holdback.check();
    for (let redirects = 0; ; redirects++) {
      const exchange = new Exchange(who, partner.timeoutMs, request.signal);
      let response: IncomingMessage | undefined;
      try {
        response = await answerTo(url, request, exchange);
        const next = redirects < MOST_REDIRECTS ? redirection(url, request, response) : undefined;
        const from = { who, holdback, isPartner: url.origin === base.origin };
        if (!next) return await use(answerOf(addAbortSignal(exchange.signal, response), exchange, from));
        url = next;
      } finally {
        exchange.end();
        response?.on('error', () => {});
        if (response?.complete || request.method === 'HEAD') response?.resume();
        else response?.destroy();
      }
    }
  }

  return {
    who,
    turns,
    holdback,
    sendInTurn,
    send: (request, use) => turns.use(() => sendInTurn(request, use), request.signal),
    addressOf: (path) => base.origin + urlOf(path).pathname,
    close() {
      turns.close();
      for (const agent of Object.values(agents)) agent.destroy();
    },
  };
}

/** Only the fetching of a file follows one, and never from https to http. */
function redirection(
  from: URL,
  { method, path }: HttpRequest,
  { statusCode = 0, headers }: IncomingMessage,
): URL | undefined {
  if (!path || !['GET', 'HEAD'].includes(method) || ![301, 302, 303, 307, 308].includes(statusCode)) return undefined;
  if (!headers.location || !URL.canParse(headers.location, from.href)) return undefined;
  const to = new URL(headers.location, from);
  return to.protocol === 'https:' || to.protocol === from.protocol ? to : undefined;
}

function answerOf(
  response: IncomingMessage,
  exchange: Exchange,
  { who, holdback, isPartner }: { who: string; holdback: Holdback; isPartner: boolean },
): Answer {
  const { statusCode: status = 0, statusMessage, headers } = response;
  const body = exchange.receiving(response);
  async function fault(action: string): Promise<Fault> {
    const first = headers['content-type']?.includes('html') ? undefined : await body.next().catch(() => undefined);
    const words =
      status >= 300 && status < 400
        ? `to ${headers.location?.split('?')[0]}`
        : String(first?.value ?? '')
            .trim()
            .slice(0, 200);
    const cause = printable(`it answered ${status} ${statusMessage}${words ? ` (${words})` : ''}`);
    if (status === 401 && isPartner) {
      const advice = 'Check "user" and "password", or "headers"';
      return holdback.note(new ConnectFault('login', `Cannot log in to ${who}: ${cause}. ${advice}`), headers);
    }
    return holdback.note(new Fault(kindOf(status), `Cannot ${action} at ${who}: ${cause}`), headers);
  }
  const mayHaveActed = status === 202 || (status >= 500 && ![501, 503, 507].includes(status));
  return { status, headers, body, mayHaveActed, fault };
}

function kindOf(status: number): FaultKind {
  // That is how a gateway says that the server behind it is down.
  if (status >= 502 && status <= 504) return 'unreachable';
  const passing = (status >= 500 && status !== 501) || [408, 409, 423, 425, 429].includes(status);
  return passing ? 'unavailable' : 'refused';
}
