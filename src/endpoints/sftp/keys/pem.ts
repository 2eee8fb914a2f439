import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { type KeyFields, positive } from './wire.ts';

const curves: Record<string, string> = { 'P-256': 'nistp256', 'P-384': 'nistp384', 'P-521': 'nistp521' };

/** A key in one of OpenSSL's forms: PKCS#8, PKCS#1 or SEC1, encrypted or not. */
export function pemKey(text: string, passphrase: string | undefined): KeyFields {
  // Without any passphrase, OpenSSL would ask at the terminal.
  const key = createPrivateKey({ key: text, passphrase: passphrase ?? '' });
  if (key.asymmetricKeyType === 'dsa') return dsaKey(key);
  const jwk = key.export({ format: 'jwk' });
  const bytes = (name: string): Buffer => Buffer.from(String(jwk[name]), 'base64url');
  const numbers = (...names: string[]): Buffer[] => names.map((name) => positive(bytes(name)));
  if (jwk.kty === 'RSA') {
    return { type: 'ssh-rsa', publicFields: numbers('e', 'n'), privateFields: numbers('n', 'e', 'd', 'qi', 'p', 'q') };
  }
  if (jwk.crv === 'Ed25519') {
    const x = bytes('x');
    return { type: 'ssh-ed25519', publicFields: [x], privateFields: [x, Buffer.concat([bytes('d'), x])] };
  }
  const curve = curves[jwk.crv ?? ''];
  if (!curve) throw new Error(`SSH has no keys of the type ${jwk.crv}`);
  const publicFields = [Buffer.from(curve), Buffer.concat([Buffer.of(4), bytes('x'), bytes('y')])];
  return { type: `ecdsa-sha2-${curve}`, publicFields, privateFields: [...publicFields, ...numbers('d')] };
}

/** Node gives a DSA key's numbers only as DER. */
function dsaKey(key: KeyObject): KeyFields {
  const publicFields = integersOf(createPublicKey(key).export({ type: 'spki', format: 'der' }));
  const secret = integersOf(key.export({ type: 'pkcs8', format: 'der' })).slice(-1);
  return { type: 'ssh-dss', publicFields, privateFields: [...publicFields, ...secret] };
}

function integersOf(der: Buffer): Buffer[] {
  const integers: Buffer[] = [];
  for (let at = 0; at < der.length; ) {
    const [tag, first] = [der.readUInt8(at), der.readUInt8(at + 1)];
    const lengthBytes = first & 0x80 ? first & 0x7f : 0;
    const start = at + 2 + lengthBytes;
    at = start + (lengthBytes ? der.readUIntBE(start - lengthBytes, lengthBytes) : first);
    if (tag === 0x02) integers.push(der.subarray(start, at));
    // A sequence, an octet string, or a bit string behind its count of unused bits.
    else if (tag !== 0x06) integers.push(...integersOf(der.subarray(tag === 0x03 ? start + 1 : start, at)));
  }
  return integers;
}
