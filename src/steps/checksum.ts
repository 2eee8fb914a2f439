import { Fault } from '../base/fault.ts';
import { fold, nameToBytes, printable } from '../base/names.ts';
import { decodeText } from '../base/text.ts';

export interface Checksum {
  algorithm: string;
  /** In lower case. */
  hex: string;
}

const ALGORITHMS: Record<number, string> = {
  32: 'md5',
  40: 'sha1',
  56: 'sha224',
  64: 'sha256',
  96: 'sha384',
  128: 'sha512',
};

const FORMS = [
  // sha256sum, and a bare checksum
  /^\\?(?<hex>[\da-f]{32,128})(?:\s+\*?(?<name>.*))?$/i,
  // sha256sum --tag, BSD and OpenSSL
  /^\\?[\w-]+ ?\((?<name>.*)\) ?= ?(?<hex>[\da-f]{32,128})$/i,
  // certutil, in older versions of Windows
  /^(?<hex>[\da-f]{2}(?: [\da-f]{2}){15,63})$/i,
  // PowerShell's Get-FileHash
  /^(?:md5|sha\d+)\s+(?<hex>[\da-f]{32,128})(?:\s.*)?$/i,
];

/** The checksum that `file`, whose bytes these are, gives for `name`. Throws the Fault 'invalid' if it gives none. */
export function readChecksum(bytes: Buffer, file: string, name: string): Checksum {
  const listed = decodeText(bytes, printable(file))
    .split('\n')
    .flatMap((line) => {
      const found = FORMS.map((form) => form.exec(line.trim())?.groups).find(Boolean);
      const hex = found?.hex?.replaceAll(' ', '').toLowerCase() ?? '';
      const algorithm = ALGORITHMS[hex.length];
      return algorithm ? [{ algorithm, hex, name: found?.name?.split(/[\\/]/).at(-1) ?? '' }] : [];
    });
  // A lone checksum counts whatever name it has: the file may have been renamed on its way.
  const own =
    listed.length === 1
      ? listed[0]
      : (listed.find((one) => one.name === name) ?? listed.find((one) => fold(one.name) === fold(name)));
  if (own) return { algorithm: own.algorithm, hex: own.hex };
  const lack = listed.length === 0 ? 'holds no checksum' : `lists no checksum for ${printable(name)}`;
  throw new Fault('invalid', `${printable(file)} ${lack}`);
}

/** As sha256sum writes it, and reads it with -c. */
export function checksumLine(hex: string, name: string): Buffer {
  const escaped = name.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  return nameToBytes(`${escaped === name ? '' : '\\'}${hex}  ${escaped}\n`);
}
