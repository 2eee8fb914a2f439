import { readFileSync, statSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { errorCode, Fault, messageOf, systemFault } from '../../base/fault.ts';
import { type PostgresParameters, readPostgresUrl } from '../../base/postgres-url.ts';
import { system } from '../../base/system.ts';

// Where psql finds what a URL leaves out: a service file, then the environment, and last the password file.

const variables = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

/** Read elsewhere, or without a bearing on what dropgate does. */
const ALSO_KNOWN =
  /^(ssl|sslpassword|sslsni|sslcompression|requiressl|uselibpqcompat|keepalives\w*|tcp_user_timeout|client_encoding|fallback_application_name|target_session_attrs|load_balance_hosts|(statement|lock)_timeout)$/;

export function parametersOf(url: string): PostgresParameters {
  const written = readPostgresUrl(url);
  const environment = Object.fromEntries(
    Object.entries(variables).map(([key, name]) => [key, process.env[name] || undefined]),
  );
  const service = written.service ?? environment.service;
  const all = { ...environment, ...(service === undefined ? {} : readService(service)), ...written };
  const user = all.user ?? ownName();
  return { ...all, user, dbname: all.dbname ?? user };
}

export function ignoredParameters(parameters: PostgresParameters): string[] {
  return Object.keys(parameters).filter(
    (key) => !(key in variables) && !ALSO_KNOWN.test(key) && !(key === 'gssencmode' && parameters[key] !== 'require'),
  );
}

/** A file where psql would look for it, by its name on Unix and on Windows. */
export function userFile(unix: string, windows: string): string {
  return system.name === 'Windows' ? join(process.env.APPDATA ?? '', 'postgresql', windows) : join(homedir(), unix);
}

function ownName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER;
  }
}

function readService(name: string): PostgresParameters {
  const files = [
    process.env.PGSERVICEFILE ?? userFile('.pg_service.conf', '.pg_service.conf'),
    join(process.env.PGSYSCONFDIR ?? '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files) {
    const lines = linesOf(file).map((line) => line.trim());
    if (!lines.includes(`[${name}]`)) continue;
    const found: PostgresParameters = {};
    for (const line of lines.slice(lines.indexOf(`[${name}]`) + 1)) {
      if (line.startsWith('[')) break;
      const [, key, value] = /^(\w+)=(.+)$/.exec(line) ?? [];
      if (key) found[key] = value;
    }
    return found;
  }
  throw new Fault('refused', `there is no service "${name}" in ${files.join(' or ')}`);
}

/** For a server that asks for one. The file is read each time, so a changed password needs no restart. */
export function passwordFor(parameters: PostgresParameters, host: string, port: number): string {
  if (parameters.password !== undefined) return parameters.password;
  const file = parameters.passfile ?? userFile('.pgpass', 'pgpass.conf');
  const lines = linesOf(file);
  if (lines.length > 0 && system.hasModes && statSync(file).mode & 0o077) {
    throw new Fault('refused', `the password file ${file} is open to others. Use "chmod 600" on it`);
  }
  const hosts = host.startsWith('/') ? [host, 'localhost'] : [host];
  const wanted = [hosts, [String(port)], [parameters.dbname], [parameters.user]];
  for (const line of lines) {
    const fields = [...line.matchAll(/((?:\\.|[^:\\])*)(?::|$)/g)].map(([, field = '']) => field);
    const plain = fields.map((field) => field.replace(/\\(.)/g, '$1'));
    const matches = wanted.every((values, index) => fields[index] === '*' || values.includes(plain[index] as string));
    if (matches && plain[4]) return plain[4];
  }
  throw new Fault(
    'refused',
    `the server asks for a password of "${parameters.user}", and there is none in the URL, in PGPASSWORD or in ${file}`,
  );
}

function linesOf(file: string): string[] {
  try {
    return readFileSync(file, 'utf8')
      .replace(/^\ufeff/, '')
      .split(/\r?\n/);
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    throw new Fault('refused', messageOf(systemFault(error, `read ${file}`)));
  }
}
