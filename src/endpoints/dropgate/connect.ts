import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { checkServerIdentity, connect, type TLSSocket } from 'node:tls';
import { errorCode, type Fault, messageOf } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import type { EndpointContext } from '../endpoint.ts';
import { openTunnel } from '../proxy/tunnel.ts';
import { fingerprintOf, isPinned, readCertificates, readIdentity } from './identity.ts';
import { Link } from './link.ts';
import {
  ABILITIES,
  CIPHERS,
  DEFAULT_PORT,
  decode,
  Frame,
  faultShape,
  PROTOCOL_VERSION,
  type Welcome,
  welcomeShape,
} from './messages.ts';

const LONGEST_HANDSHAKE_MS = 30_000;

export interface Greeted {
  link: Link;
  welcome: Welcome;
  fingerprint: string;
}

/** Connects, checks who the partner is, and is let in by it. */
export async function connectToNode(
  partner: PartnerSettings,
  context: EndpointContext,
  signal?: AbortSignal,
): Promise<Greeted> {
  const url = new URL(partner.url);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || DEFAULT_PORT);
  const place = `partner ${partner.name} (${url.hostname}:${port})`;
  const name = partner.serverName ?? host;
  const { cert, key, passphrase } = partner;
  const own = readIdentity(cert && key ? { ...context, identity: { cert, key, passphrase } } : context);
  const { proxy, timeoutMs } = partner;
  const tunnel = proxy ? await openTunnel({ proxy, who: place, timeoutMs }, { host, port }, signal) : undefined;
  const socket = connect({
    socket: tunnel,
    host,
    port,
    servername: isIP(name) ? undefined : name,
    cert: own.cert,
    key: own.key,
    ca: partner.ca === undefined ? [] : readCertificates(partner.ca).map(String),
    minVersion: 'TLSv1.3',
    ciphers: CIPHERS,
    // A pinned key has no CA. `distrust` judges the certificate before anything is sent.
    rejectUnauthorized: false,
    checkServerIdentity: (_host, certificate) => checkServerIdentity(name, certificate),
  });
  const link = new Link(socket);
  const limitMs = Math.min(partner.timeoutMs || Infinity, LONGEST_HANDSHAKE_MS);
  const timer = setTimeout(() => link.destroy(new Error(`no answer within ${formatDuration(limitMs)}`)), limitMs);
  const giveUp = (): void => link.destroy(new Error('the connection was closed'));
  signal?.addEventListener('abort', giveUp);

  return new Promise<Greeted>((resolve, reject) => {
    let fingerprint = '';
    link.onClose = (reason) => reject(notReached(place, reason));
    socket.once('secureConnect', () => {
      const { raw } = socket.getPeerCertificate();
      if (!raw) return link.destroy(new Error('it showed no certificate'));
      const certificate = new X509Certificate(raw);
      fingerprint = fingerprintOf(certificate);
      const doubt = distrust(partner, socket, certificate);
      if (doubt === undefined) {
        return link.sendJson(Frame.call, 0, {
          versions: [PROTOCOL_VERSION],
          timeoutMs: partner.timeoutMs,
          can: ABILITIES,
        });
      }
      // Said aloud, so that the refusal is recorded over there too.
      link.send(Frame.abort, 0);
      void link.close(new ConnectFault('identity', `Cannot trust ${place}: ${doubt}`, { fingerprint }));
    });
    link.onFrame = (type, _id, payload) => {
      if (type === Frame.fault) {
        const { kind, message } = decode(faultShape, payload);
        const step = kind === 'refused' ? 'login' : 'connection';
        throw new ConnectFault(step, `Cannot log in to ${place}: ${message.slice(0, 1000)}`);
      }
      const welcome = decode(welcomeShape, payload);
      link.onFrame = () => {};
      link.keepAlive(partner.timeoutMs);
      resolve({ link, welcome, fingerprint });
    };
  }).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  });
}

/** Why the partner cannot be trusted. Where both a pin and a CA are set, both must hold. */
function distrust(partner: PartnerSettings, socket: TLSSocket, certificate: X509Certificate): string | undefined {
  const fingerprint = fingerprintOf(certificate);
  const pins = partner.fingerprint ?? [];
  if ((pins.length > 0 || partner.ca === undefined) && !isPinned(fingerprint, pins)) {
    return (
      `its fingerprint is ${fingerprint}, which is not pinned. If "dropgate fingerprint" prints the same over ` +
      `there, set it as partners.${partner.name}.fingerprint.`
    );
  }
  if (partner.ca === undefined || socket.authorized) return undefined;
  const cause = String(socket.authorizationError);
  return cause === 'ERR_TLS_CERT_ALTNAME_INVALID'
    ? `its certificate is for ${certificate.subjectAltName ?? certificate.subject}. ` +
        `Use that name in the URL, or set it as partners.${partner.name}.serverName.`
    : `its certificate is not valid under the CA ${partner.ca} (${cause}).`;
}

function notReached(place: string, reason: unknown): Fault {
  if (reason instanceof ConnectFault) return reason;
  const cause = (reason as Error).cause ?? new Error(messageOf(reason));
  const code = errorCode(cause) ?? '';
  if (!code.startsWith('ERR_SSL') && code !== 'EPROTO') return networkFault(cause, place);
  const advice = 'Is this the port of its receive.listen?';
  return new ConnectFault('connection', `Cannot reach ${place}: it does not answer in TLS 1.3 (${code}). ${advice}`);
}
