import { errorCode, Fault, messageOf } from '../base/fault.ts';

export type ConnectStep = 'name' | 'connection' | 'identity' | 'login';

/** A failure on the way to a partner that knows how far it got, which `partner test` reports. */
export class ConnectFault extends Fault {
  readonly step: ConnectStep;
  /** What the partner showed, where it was not the one that is pinned. */
  readonly fingerprint: string | undefined;
  /** The value of that setting with which the partner could be spoken to. */
  readonly allowAlgorithms: string[] | undefined;
  /** Where such a setting belongs, if not directly under the partner. */
  readonly section: 'jump' | undefined;

  constructor(
    step: ConnectStep,
    message: string,
    options?: ErrorOptions & Partial<Pick<ConnectFault, 'fingerprint' | 'allowAlgorithms' | 'section'>>,
  ) {
    super(step === 'name' || step === 'connection' ? 'unreachable' : 'refused', message, options);
    this.step = step;
    this.fingerprint = options?.fingerprint;
    this.allowAlgorithms = options?.allowAlgorithms;
    this.section = options?.section;
  }
}

const networkCauses: Record<string, string> = {
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name cannot be looked up now',
  ECONNREFUSED: 'nothing listens there',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ERR_STREAM_PREMATURE_CLOSE: 'the connection was cut',
  ETIMEDOUT: 'there was no answer',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the network',
  EPROTO: 'TLS could not be agreed on',
};

const CERTIFICATE_CODE = /CERT|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^HOSTNAME_MISMATCH$/;

/** For an error of a socket or of TLS. `who` reads like "partner bank (host:22)". Faults pass through. */
export function networkFault(error: unknown, who: string): Fault {
  if (error instanceof Fault) return error;
  const code = errorCode(error) ?? '';
  const options = { cause: error };
  if (/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) {
    const advice = 'Set "cert" and "key" to a certificate that it accepts';
    return new ConnectFault(
      'login',
      `Cannot log in to ${who}: it wants another client certificate. ${advice}`,
      options,
    );
  }
  if (CERTIFICATE_CODE.test(code)) {
    const advice = code.includes('ALTNAME')
      ? 'Use a name that it carries, in the URL or as "serverName"'
      : code.includes('EXPIRED')
        ? 'Ask the partner to renew it'
        : 'Set "ca" to the file of the authority that signed it';
    const message = `The certificate of ${who} is not trusted: ${messageOf(error).trim()}. ${advice}`;
    return new ConnectFault('identity', message, options);
  }
  // OpenSSL's own message is a line of codes and source files.
  const { reason } = error as { reason?: unknown };
  const words = code.startsWith('ERR_SSL_') && reason ? `TLS failed (${reason})` : messageOf(error);
  const cause = code in networkCauses ? `${networkCauses[code]} (${code})` : words;
  const step = code === 'ENOTFOUND' || code === 'EAI_AGAIN' ? 'name' : 'connection';
  return new ConnectFault(step, `Cannot reach ${who}: ${cause}`, options);
}
