// SSH's binary forms (RFC 4251, 5), in which both OpenSSH and PuTTY keep their keys.

export function field(value: Buffer | string): Buffer {
  const bytes = Buffer.from(value);
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

const joined = (fields: (Buffer | string)[]): Buffer => Buffer.concat(fields.map(field));

/** An unsigned number as the content of an `mpint`. */
export function positive(bytes: Buffer): Buffer {
  return (bytes[0] ?? 0) & 0x80 ? Buffer.concat([Buffer.of(0), bytes]) : bytes;
}

/** The first `count` fields. */
export function fieldsOf(blob: Buffer, count: number): Buffer[] {
  let at = 0;
  return Array.from({ length: count }, () => {
    const start = at + 4;
    at = start + blob.readUInt32BE(at);
    return blob.subarray(start, at);
  });
}

export interface KeyFields {
  type: string;
  /** As in a public key, behind its type. */
  publicFields: Buffer[];
  /** As in OpenSSH's file, behind its type. */
  privateFields: Buffer[];
}

/** Unencrypted, in OpenSSH's own form, which ssh2 reads for every type. It never leaves memory. */
export function asOpenSshKey({ type, publicFields, privateFields }: KeyFields): string {
  const secret = Buffer.concat([Buffer.alloc(8), joined([type, ...privateFields, ''])]);
  const padding = Buffer.from([1, 2, 3, 4, 5, 6, 7].slice(0, (8 - (secret.length % 8)) % 8));
  return openSshFile(joined([type, ...publicFields]), Buffer.concat([secret, padding]));
}

export function openSshFile(publicBlob: Buffer, secret: Buffer): string {
  const file = Buffer.concat([
    Buffer.from('openssh-key-v1\0'),
    joined(['none', 'none', '']),
    Buffer.of(0, 0, 0, 1),
    joined([publicBlob, secret]),
  ]);
  const label = 'OPENSSH PRIVATE KEY';
  return `-----BEGIN ${label}-----\n${file.toString('base64')}\n-----END ${label}-----`;
}
