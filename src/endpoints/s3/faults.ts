import { Fault, type FaultKind, messageOf } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import { SetupFault } from '../refused-login.ts';

interface ServiceError {
  name?: string;
  Region?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: Record<string, string> };
}

const KEYS = 'Check "accessKeyId" and "secretAccessKey"';
const TOKEN = 'Renew "sessionToken"';
const loginAdvice: Record<string, string> = {
  CredentialsProviderError: 'Set "accessKeyId" and "secretAccessKey", or "profile"',
  InvalidAccessKeyId: KEYS,
  SignatureDoesNotMatch: KEYS,
  ExpiredToken: TOKEN,
  InvalidToken: TOKEN,
  RequestTimeTooSkewed: "Set this host's clock",
  NoSuchBucket: "Check the bucket's name in the URL",
};

/** 0 if there was no answer. */
export function statusOf(error: unknown): number {
  return (error as ServiceError | undefined)?.$metadata?.httpStatusCode ?? 0;
}

export function headersOf(error: unknown): Record<string, string> | undefined {
  return (error as ServiceError | undefined)?.$response?.headers;
}

/** The bucket's region, if the request was refused for going to another. */
export function regionNamedBy(error: unknown): string | undefined {
  if (![301, 400].includes(statusOf(error))) return undefined;
  const { $response, Region } = error as ServiceError;
  return $response?.headers?.['x-amz-bucket-region'] ?? Region;
}

/** For a refused completion: the service wants a new upload, or does not have the parts that it confirmed. */
export function canNeverComplete(error: unknown): boolean {
  const name = (error as ServiceError | undefined)?.name ?? '';
  return statusOf(error) === 409 || ['ConditionalRequestConflict', 'InvalidPart'].includes(name);
}

/** A failure can come in the body of a 200, and the SDK does not see every one. */
export function incompleteAnswer(action: string, who: string, lack: string): Fault {
  return new Fault('unavailable', `Cannot ${action} at ${who}: its answer ${lack}`);
}

export function s3Fault(error: unknown, action: string, who: string, { accessKeyId }: PartnerSettings): Fault {
  if (error instanceof Fault) return error;
  const { name = '' } = error as ServiceError;
  const status = statusOf(error);
  const options = { cause: error };
  // The answer to HEAD has no body, and so no words.
  const words = /^Unknown/.test(messageOf(error)) ? '' : `: ${printable(messageOf(error).split('\n')[0] ?? '')}`;
  const said =
    `${status ? `it answered ${status} ` : ''}${/^(Unknown|\d+$)/.test(name) ? '' : name}`.trim() +
    words.replace(/\.$/, '');
  const region = status === 301 || name === 'AuthorizationHeaderMalformed' ? regionNamedBy(error) : undefined;
  const advice = region ? `Set "region" to ${region}` : loginAdvice[name];
  if (advice) {
    // Credentials that the SDK finds are renewed behind dropgate's back, so their refusal may pass by itself.
    const isRefusal = accessKeyId !== undefined && (advice === KEYS || advice === TOKEN);
    return new (isRefusal ? ConnectFault : SetupFault)('login', `Cannot use ${who}: ${said}. ${advice}`, options);
  }
  if (status === 0) return networkFault(error, who);
  return new Fault(kindOf(status, name), `Cannot ${action} at ${who}: ${said}`, options);
}

function kindOf(status: number, name: string): FaultKind {
  if (status === 404) return 'missing';
  if (status === 412) return 'exists';
  if (status === 502 || status === 504) return 'unreachable';
  // A permission may be granted later, as on a disk. And a failure can come in the body of a 200.
  const passing = status >= 500 || [200, 403, 408, 409, 429].includes(status);
  return (passing && status !== 501) || name === 'BadDigest' || name === 'RequestTimeout' ? 'unavailable' : 'refused';
}
