import { Fault } from './fault.ts';

/** By libpq's names. `host` and `port` are lists, with commas. */
export type PostgresParameters = Record<string, string | undefined>;

const PARTS = /^postgres(?:ql)?:\/\/(?:([^/?]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const ADDRESS = /^(?:\[([^\]]+)\]|([^:#\s[\]]*))(?::(\d*))?$/;

/** Reads a URL as psql does. A general parser would refuse several hosts, or none. Messages never quote it. */
export function readPostgresUrl(url: string): PostgresParameters {
  const parts = PARTS.exec(url);
  if (!parts) throw new Fault('invalid', 'The database must be a URL like postgres://user@host:5432/database.');
  const [, login = '', hosts = '', dbname = '', query = ''] = parts;
  const addresses = hosts.split(',').map((address) => {
    const [whole, bracketed, plain = '', port = ''] = ADDRESS.exec(address) ?? [];
    if (whole === undefined || Number(port) > 65535) throw notValid();
    return { host: bracketed ?? plain, port };
  });
  const [user = '', ...password] = login.split(':');
  const written = Object.entries({
    user,
    password: password.join(':'),
    host: addresses.map(({ host }) => host).join(),
    port: addresses.map(({ port }) => port).join(),
    dbname,
  });
  for (const pair of query.split('&')) {
    const [key = '', ...value] = pair.split('=');
    // Other programs' URLs part the words of `options` with a plus.
    written.push([key, key === 'options' ? value.join('=').replaceAll('+', ' ') : value.join('=')]);
  }
  return Object.fromEntries(written.filter(([, value]) => value !== '').map((pair) => pair.map(decoded)));
}

/** The URL without user, password and options. */
export function postgresPlace(url: string): string {
  const { host = '', port = '', dbname = '', service } = readPostgresUrl(url);
  const ports = port.split(',');
  const addresses = host.split(',').map((name, index) => {
    const own = ports[ports.length > 1 ? index : 0];
    return `${name.includes(':') ? `[${name}]` : name}${own ? `:${own}` : ''}`;
  });
  return `${url.slice(0, url.indexOf(':'))}://${addresses.join()}/${dbname}${service ? `?service=${service}` : ''}`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw notValid();
  }
}

function notValid(): Fault {
  return new Fault(
    'invalid',
    'This is not a valid URL. Check its host and port; in a password, write signs as %23, %25 or %2F.',
  );
}
