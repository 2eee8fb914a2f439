import { setTimeout as sleep } from 'node:timers/promises';
import { S3Client } from '@aws-sdk/client-s3';
import { errorCode } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { Holdback } from '../http/holdback.ts';
import { agentsFor } from '../proxy/agents.ts';
import { addressOf, locate, type PartnerAddress, pathAsText, tlsOptionsOf, unusableName } from '../remote/address.ts';
import { Exchange } from '../remote/exchange.ts';
import { type Connection, type Pool, turnPool } from '../remote/pool.ts';
import { headersOf, regionNamedBy, s3Fault, statusOf } from './faults.ts';

/** Makes one request. `options` goes to `client.send`. */
export type Send<T> = (client: S3Client, options: { abortSignal: AbortSignal }, exchange: Exchange) => Promise<T>;

export interface CallOptions {
  signal?: AbortSignal | undefined;
  /** For a request that must not be repeated when its answer is lost. */
  once?: boolean;
}

const ATTEMPTS = 3;
const PAUSE_MS = 100;
const LONGEST_KEY = 1024;

/** The connections to one bucket. */
export class Bucket {
  readonly name: string;
  readonly who: string;
  /** Which service and bucket this is. */
  readonly place: string;
  readonly turns: Pool<Connection>;
  readonly #partner: PartnerSettings;
  readonly #address: PartnerAddress;
  readonly holdback: Holdback;
  #region: string;
  #client: Promise<S3Client> | undefined;

  constructor(partner: PartnerSettings) {
    const address = addressOf(partner);
    this.name = address.host;
    const where = partner.endpoint ? ` at ${new URL(partner.endpoint).host}` : '';
    this.who = partner.name === partner.url ? partner.url : `partner ${partner.name} (s3://${this.name}${where})`;
    this.turns = turnPool(partner.connections);
    this.place = `${partner.endpoint ? new URL(partner.endpoint).host : 'aws'}/${this.name}`;
    this.holdback = new Holdback(this.who);
    this.#partner = partner;
    this.#address = { ...address, who: this.who };
    this.#region = partner.region || process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || 'us-east-1';
  }

  /** '' for the top of the bucket. */
  keyOf(path: string): string {
    const key = pathAsText(locate(this.#address, `/${path}`), this.who).slice(1);
    if (Buffer.byteLength(key) > LONGEST_KEY)
      throw unusableName(path, this.who, `it is over ${LONGEST_KEY} bytes long`);
    return key;
  }

  /** `action` completes "Cannot ..." in the fault. */
  call<T>(action: string, send: Send<T>, options: CallOptions = {}): Promise<T> {
    return this.turns.use(() => this.callInTurn(action, send, options), options.signal);
  }

  /** For a caller that holds one of the `turns`. The SDK's own retries are off: they cannot send a stream again. */
  async callInTurn<T>(action: string, send: Send<T>, { signal, once }: CallOptions): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      this.holdback.check();
      const [client, region] = [await this.#connect(), this.#region];
      const exchange = new Exchange(this.who, this.#partner.timeoutMs, signal);
      try {
        return await send(client, { abortSignal: exchange.signal }, exchange);
      } catch (error) {
        exchange.signal.throwIfAborted();
        const passing =
          [500, 503].includes(statusOf(error)) || ['ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '');
        const again = this.#movesTo(regionNamedBy(error), region) || (passing && !once);
        const fault = this.holdback.note(s3Fault(error, action, this.who, this.#partner), headersOf(error));
        if (!again || attempt === ATTEMPTS || fault.retryAfterMs) throw fault;
      } finally {
        exchange.end();
      }
      await sleep(PAUSE_MS * attempt);
    }
  }

  async close(): Promise<void> {
    this.turns.close();
    (await this.#client?.catch(() => undefined))?.destroy();
  }

  /** Without `region`, the bucket's own is taken up when the service names it. */
  #movesTo(named: string | undefined, tried: string): boolean {
    if (!named || named === tried || this.#partner.region) return false;
    if (named !== this.#region) this.#client = undefined;
    this.#region = named;
    return true;
  }

  #connect(): Promise<S3Client> {
    this.#client ??= createClient(this.#partner, this.#region, this.who).catch((error: unknown) => {
      this.#client = undefined;
      throw error;
    });
    return this.#client;
  }
}

async function createClient(partner: PartnerSettings, region: string, who: string): Promise<S3Client> {
  const { endpoint, profile, accessKeyId, secretAccessKey, sessionToken } = partner;
  const keep = { keepAlive: true, maxSockets: partner.connections, timeout: 4000 };
  const route = { proxy: partner.proxy, who, timeoutMs: partner.timeoutMs };
  const agents = agentsFor(route, { ...keep, ...(await tlsOptionsOf(partner)) });
  // That notice is about future releases of the SDK, which an operator can do nothing about.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  return new S3Client({
    region,
    endpoint,
    profile,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
    forcePathStyle: partner.pathStyle ?? endpoint !== undefined,
    maxAttempts: 1,
    // Content-MD5 is sent instead, which every provider checks.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: { httpAgent: agents.http, httpsAgent: agents.https },
    // Otherwise it writes to the console.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });
}
