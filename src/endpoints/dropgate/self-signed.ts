import { generateKeyPairSync, randomBytes, sign } from 'node:crypto';

// Node can read certificates but not write them. One fixed shape (RFC 5280, 4.1) needs only these few tags.
const INTEGER = 0x02;
const BIT_STRING = 0x03;
const UTF8_STRING = 0x0c;
const UTC_TIME = 0x17;
const GENERALIZED_TIME = 0x18;
const SEQUENCE = 0x30;
const SET = 0x31;
const ECDSA_WITH_SHA256 = Buffer.from('06082a8648ce3d040302', 'hex');
const COMMON_NAME = Buffer.from('0603550403', 'hex');
const VERSION_3 = Buffer.from('a003020102', 'hex');

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const prefix = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...prefix), body]);
}

/** A new P-256 key and its certificate, in PEM. Partners pin the key, so the certificate never expires. */
export function selfSigned(commonName: string): string {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const shortName = Buffer.from([...commonName].slice(0, 64).join(''));
  const name = der(SEQUENCE, der(SET, der(SEQUENCE, COMMON_NAME, der(UTF8_STRING, shortName))));
  const algorithm = der(SEQUENCE, ECDSA_WITH_SHA256);
  const signed = der(
    SEQUENCE,
    VERSION_3,
    der(INTEGER, Buffer.of(1), randomBytes(15)),
    algorithm,
    name,
    der(SEQUENCE, der(UTC_TIME, Buffer.from('000101000000Z')), der(GENERALIZED_TIME, Buffer.from('99991231235959Z'))),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
  );
  const certificate = der(
    SEQUENCE,
    signed,
    algorithm,
    der(BIT_STRING, Buffer.of(0), sign('sha256', signed, privateKey)),
  );
  const lines = certificate.toString('base64').replace(/.{1,64}/g, '$&\n');
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return `${key}-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}
