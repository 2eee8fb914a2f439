import { readFile } from 'node:fs/promises';
import type { Got, Response } from 'got';
import { type ErrorReply, type Input, type Output, type RouteName, requestFor } from '../api/routes.ts';
import { errorCode, Fault, type FaultKind, messageOf, ProblemsError, systemFault } from '../base/fault.ts';
import { version } from '../base/version.ts';
import type { Settings } from '../model/settings.ts';

export type Core = NonNullable<Settings['core']>;
export type Call = <Name extends RouteName>(name: Name, input: Input<Name>) => Promise<Output<Name>>;

/** The core's answer to a body over its limit. */
export class TooLarge extends Fault {
  constructor(message: string) {
    super('invalid', message);
  }
}

const faultKinds = ['unavailable', 'missing', 'exists', 'not-a-file', 'changed', 'refused', 'invalid'];
const CERTIFICATE_ERROR = /CERT|UNABLE_TO_(VERIFY|GET_ISSUER)/;

/** Calls a core's API. It never repeats a request: only the caller knows whether that is safe. */
export function connect(core: Core): Call {
  let client: Got | undefined;
  return async (name, input) => {
    client ??= await createClient(core);
    const { url, method, body } = requestFor(name, input);
    const headers = body === undefined ? {} : { 'content-type': 'application/json' };
    const response = await client(core.url.replace(/\/+$/, '') + url, { method, body, headers }).catch((error) => {
      throw networkFault(core, error);
    });
    return readReply(core, response) as Output<typeof name>;
  };
}

async function createClient(core: Core): Promise<Got> {
  const { got } = await import('got');
  const certificateAuthority =
    core.ca &&
    (await readFile(core.ca).catch((error) => {
      throw systemFault(error, `read core.ca (${core.ca})`);
    }));
  const { agentsFor } = await import('../endpoints/proxy/agents.ts');
  const route = { proxy: core.proxy, who: `the core at ${core.url}`, timeoutMs: 10_000 };
  return got.extend({
    agent: core.proxy === undefined ? {} : agentsFor(route, { keepAlive: true, timeout: 5000 }),
    headers: { authorization: `Bearer ${core.token}`, 'user-agent': `dropgate/${version}` },
    https: { certificateAuthority },
    timeout: { lookup: 10_000, connect: 10_000, secureConnect: 10_000, request: 60_000 },
    retry: { limit: 0 },
    throwHttpErrors: false,
    followRedirect: false,
  });
}

// got's error is not kept as the cause: it holds the request's headers, and so the token.
function networkFault(core: Core, error: unknown): Fault {
  const { cause } = error as Error;
  if (cause instanceof Fault) return new Fault('unreachable', `${cause.message}.`);
  if (CERTIFICATE_ERROR.test(errorCode(error) ?? '')) {
    return new Fault(
      'refused',
      `The core at ${core.url} did not prove who it is: ${messageOf(error)}. Check core.url, and set core.ca to the certificate that signed the core's.`,
    );
  }
  return new Fault('unreachable', `Cannot reach the core at ${core.url}: ${messageOf(error)}`);
}

function readReply(core: Core, { statusCode, body }: Response<string>): unknown {
  const reply = parseObject(body);
  if (statusCode === 200 && reply) return reply;
  const error = (reply as Partial<ErrorReply> | undefined)?.error;
  if (statusCode === 413) throw new TooLarge(error?.message ?? `The request is too large for ${core.url}.`);
  if (typeof error?.message !== 'string') {
    const hint = statusCode >= 500 ? 'It may be starting or stopping' : 'Check that core.url names a dropgate';
    throw new Fault('unavailable', `The core at ${core.url} gave no answer of the API (HTTP ${statusCode}). ${hint}.`);
  }
  if (error.problems) throw new ProblemsError(error.problems);
  const kind = faultKinds.includes(error.kind) ? (error.kind as FaultKind) : 'unavailable';
  const aboutAccess = [401, 403, 429].includes(statusCode);
  throw new Fault(kind, aboutAccess ? `The core at ${core.url} says: ${error.message}` : error.message);
}

function parseObject(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
