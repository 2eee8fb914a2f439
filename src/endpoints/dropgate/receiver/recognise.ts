import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { isFault } from '../../../base/fault.ts';
import type { SenderSettings, Settings } from '../../../model/settings.ts';
import { fingerprintOf, isPinned, readCertificates } from '../identity.ts';

const LONGEST_CHAIN = 8;

/** What the other side proved in the handshake. */
export interface Peer {
  address: string;
  /** Undefined if it showed no certificate. */
  fingerprint?: string;
  commonName?: string;
  /** When its certificate ends, in milliseconds since 1970. */
  expiresAt?: number;
  /** Its certificate and that one's issuers. Empty unless OpenSSL accepted it under one of the senders' CAs. */
  chain: X509Certificate[];
}

export function peerOf(socket: TLSSocket): Peer {
  const address = socket.remoteAddress ?? 'an unknown address';
  const shown = socket.getPeerCertificate(true);
  if (!shown?.raw) return { address, chain: [] };
  const chain: X509Certificate[] = [];
  let next: DetailedPeerCertificate | undefined = shown;
  while (socket.authorized && next?.raw && chain.length < LONGEST_CHAIN) {
    chain.push(new X509Certificate(next.raw));
    next = next.issuerCertificate === next ? undefined : next.issuerCertificate;
  }
  const commonName = typeof shown.subject?.CN === 'string' ? shown.subject.CN : undefined;
  const fingerprint = fingerprintOf(new X509Certificate(shown.raw));
  return { address, fingerprint, commonName, expiresAt: Date.parse(shown.valid_to), chain };
}

/** The first entry of `receive.from` whose every condition the peer meets. One with no condition lets no one in. */
export function recognise(peer: Peer, settings: Settings): SenderSettings | undefined {
  return Object.values(settings.receive?.from ?? {}).find(({ name, fingerprint: pins = [], ca, commonName = name }) => {
    if (peer.fingerprint === undefined) return false;
    if ((pins.length > 0 || ca === undefined) && !isPinned(peer.fingerprint, pins)) return false;
    return ca === undefined || (peer.commonName === commonName && leadsTo(peer.chain, authoritiesIn(ca)));
  });
}

/** A CA file that cannot be read vouches for no one, and does not keep the other senders out. */
export function authoritiesIn(file: string, onFault?: (fault: Error) => void): X509Certificate[] {
  try {
    return readCertificates(file);
  } catch (error) {
    if (!isFault(error)) throw error;
    onFault?.(error);
    return [];
  }
}

/** TLS knows all senders' CAs as one list. This keeps one sender's CA from vouching for another sender. */
function leadsTo(chain: X509Certificate[], authorities: X509Certificate[]): boolean {
  const signed = (certificate: X509Certificate, issuer: X509Certificate): boolean =>
    certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
  for (const [index, certificate] of chain.entries()) {
    if (Date.parse(certificate.validTo) < Date.now()) return false;
    if (authorities.some((authority) => signed(certificate, authority))) return true;
    const issuer = chain[index + 1];
    if (!issuer?.ca || !signed(certificate, issuer)) return false;
  }
  return false;
}
