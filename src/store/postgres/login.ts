import { existsSync } from 'node:fs';
import type { ConnectionOptions, TLSSocket } from 'node:tls';
import pg from 'pg';
import { errorCode, Fault, isFault, messageOf } from '../../base/fault.ts';
import type { PostgresParameters } from '../../base/postgres-url.ts';
import { system } from '../../base/system.ts';
import { ignoredParameters, parametersOf, passwordFor } from './parameters.ts';
import { sslMode, tlsChoices } from './tls.ts';

export interface Login {
  pool: pg.Pool;
  warnings: string[];
}

interface Server {
  host: string;
  address: string;
  port: number;
}

const INT8 = 20;
const NUMERIC = 1700;
const NO_TLS = 'The server does not support SSL connections';
// Connection, resources, operator intervention, system error.
const PASSING = /^(08|53|57|58)/;
// PgBouncer gives all its errors one code.
const POOLER_REFUSAL = /authentication failed|no such (database|user)|unsupported startup|SSL required|login rejected/i;
const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/;

/** Gives a pool for the first of the URL's servers that takes the login and, among several, accepts writes. */
export async function logIn(url: string): Promise<Login> {
  const parameters = parametersOf(url);
  const servers = serversOf(parameters);
  const faults: Fault[] = [];
  for (const server of servers) {
    const own: Fault[] = [];
    for (const ssl of tlsChoices(parameters, server.host)) {
      const pool = poolFor(parameters, server, ssl);
      try {
        return { pool, warnings: await examine(pool, parameters, servers.length > 1) };
      } catch (error) {
        await pool.end();
        const fault = loginFault(error);
        // The try in the clear says more than that there is no TLS.
        if (messageOf(error) !== NO_TLS || sslMode(parameters) !== 'prefer') own.push(fault);
        if (fault.retryable) break;
      }
    }
    faults.push(...own);
  }
  const kind = faults.every((fault) => fault.retryable) ? 'unavailable' : 'refused';
  throw new Fault(kind, [...new Set(faults.map(messageOf))].join('; '));
}

function serversOf({ host, hostaddr, port = '' }: PostgresParameters): Server[] {
  const ports = port.split(',');
  const addresses = hostaddr?.split(',') ?? [];
  const sockets = system.name === 'macOS' ? '/tmp' : '/var/run/postgresql';
  return ((host ?? hostaddr)?.split(',') ?? ['']).flatMap((name, index) => {
    const written = ports[ports.length > 1 ? index : 0] || '5432';
    const number = Number(written);
    if (!Number.isInteger(number) || number < 1 || number > 65535)
      throw new Fault('refused', `"${written}" is no port`);
    const names = name ? [name] : ['localhost', ...(existsSync(`${sockets}/.s.PGSQL.${number}`) ? [sockets] : [])];
    return names.map((each) => ({ host: each, address: addresses[index] || each, port: number }));
  });
}

function poolFor(parameters: PostgresParameters, server: Server, ssl: ConnectionOptions | false): pg.Pool {
  // Nothing is set for the session here: a pooler refuses that, and hands the session to others anyway.
  const options = {
    Client: clientFor(parameters),
    host: server.address,
    port: server.port,
    user: parameters.user,
    database: parameters.dbname,
    password: () => passwordFor(parameters, server.host, server.port),
    options: parameters.options,
    statement_timeout: Number(parameters.statement_timeout) || undefined,
    lock_timeout: Number(parameters.lock_timeout) || undefined,
    ssl,
    sslnegotiation: ssl && parameters.sslnegotiation === 'direct' ? ('direct' as const) : ('postgres' as const),
    enableChannelBinding: parameters.channel_binding === 'require',
    application_name: parameters.application_name ?? 'dropgate',
    max: 6,
    keepAlive: true,
    keepAliveInitialDelayMillis: (Number(parameters.keepalives_idle) || 0) * 1000,
    connectionTimeoutMillis: (Math.max(Number(parameters.connect_timeout), 0) || 10) * 1000,
    query_timeout: 120_000,
    types: {
      getTypeParser: ((type: number) =>
        type === INT8 || type === NUMERIC ? Number : pg.types.getTypeParser(type)) as typeof pg.types.getTypeParser,
    },
  };
  const pool = new pg.Pool(options as pg.PoolConfig);
  // The query that meets a broken connection reports it.
  pool.on('error', () => {});
  return pool;
}

function clientFor({ channel_binding }: PostgresParameters): typeof pg.Client {
  return class extends pg.Client {
    constructor(options?: string | pg.ClientConfig) {
      super(options);
      const { connection } = this;
      this.on('error', () => {});
      // The library leaves the socket open when a login fails on this side.
      connection.on('error', () => connection.stream.destroy());
      if (channel_binding !== 'require') return;
      const refuse = (): boolean =>
        connection.emit(
          'error',
          new Fault('refused', 'channel_binding is "require", and the server does not offer it'),
        );
      let bound = false;
      connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
        if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
      });
      connection.on('authenticationSASLFinal', () => {
        bound = true;
      });
      for (const message of ['authenticationCleartextPassword', 'authenticationMD5Password', 'readyForQuery']) {
        connection.once(message, () => bound || refuse());
      }
    }
  };
}

async function examine(pool: pg.Pool, parameters: PostgresParameters, mustWrite: boolean): Promise<string[]> {
  const client = await pool.connect();
  try {
    const { rows } = await client.query<{ fsync: string; reads: string }>(
      "SELECT current_setting('fsync') AS fsync, current_setting('transaction_read_only') AS reads",
    );
    if (mustWrite && rows[0]?.reads === 'on')
      throw new Fault('unavailable', `${client.host}:${client.port} is read-only`);
    const socket = client.connection.stream as TLSSocket;
    const unchecked = sslMode(parameters) === 'require' && socket.encrypted && !socket.authorized;
    return [
      ...ignoredParameters(parameters).map((key) => `The option "${key}" of the store's URL has no effect.`),
      rows[0]?.fsync === 'off' &&
        'PostgreSQL runs with fsync = off. After a power cut there, the store may be damaged and files may go twice.',
      unchecked &&
        parameters.channel_binding !== 'require' &&
        "The connection to PostgreSQL is encrypted, but the server's certificate is not checked. " +
          'Add "sslmode=verify-full" and "sslrootcert=FILE" to the URL.',
    ].filter((warning) => warning !== false);
  } finally {
    client.release();
  }
}

/** Tells a server that is away from one that will never take this login. */
export function loginFault(error: unknown): Fault {
  if (isFault(error)) return error;
  const code = errorCode(error) ?? '';
  const message = messageOf(error);
  if (error instanceof pg.DatabaseError) {
    return new Fault(PASSING.test(code) && !POOLER_REFUSAL.test(message) ? 'unavailable' : 'refused', message);
  }
  if (CERTIFICATE.test(code)) {
    return new Fault('refused', `${message}. Check the host's name, and name its authority with "sslrootcert=FILE"`);
  }
  const hopeless = message === NO_TLS || message.startsWith('SASL') || code.startsWith('ERR_SSL');
  return new Fault(hopeless ? 'refused' : 'unavailable', message);
}
