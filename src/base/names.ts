import { isUtf8 } from 'node:buffer';

// A file name is bytes. Inside dropgate it is a well-formed string, so that it survives JSON and both stores:
// a byte that is not UTF-8 becomes U+EF00 + byte, and a real character in that range is escaped byte by byte.
const ESCAPE_BASE = 0xef00;
const ESCAPED = /[\uef80-\uefff]/;

export function nameFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) {
    const text = bytes.toString();
    if (!ESCAPED.test(text)) return text;
  }
  let name = '';
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes.readUInt8(at);
    const sequence = bytes.subarray(at, at + (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const plain = isUtf8(sequence) && !ESCAPED.test(sequence.toString());
    name += plain ? sequence.toString() : String.fromCharCode(ESCAPE_BASE + lead);
    at += plain ? sequence.length : 1;
  }
  return name;
}

export function nameToBytes(name: string): Buffer {
  if (!ESCAPED.test(name)) return Buffer.from(name);
  return Buffer.concat(
    [...name].map((char) => (ESCAPED.test(char) ? Buffer.of(char.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(char))),
  );
}

/** What to hand to `node:fs` for a path. */
export function systemPath(path: string): string | Buffer {
  return ESCAPED.test(path) ? nameToBytes(path) : path;
}

/** For one line of a terminal or a log: control characters and stray bytes are shown as escapes. */
export function printable(text: string): string {
  return text.replace(/[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069\uef80-\uefff]/g, (char) => {
    const code = char.charCodeAt(0);
    if (char === '\n') return '\\n';
    if (code > 0xff && code < ESCAPE_BASE) return `\\u${code.toString(16)}`;
    return `\\x${(code & 0xff).toString(16).padStart(2, '0')}`;
  });
}

/** The form in which names are compared and searched: letter case and Unicode normalisation do not count. */
export function fold(text: string): string {
  return text.normalize('NFC').toLowerCase();
}

/** The form in which two names are equal if some file system cannot tell them apart. FAT drops a dot at the end. */
export function looseName(path: string): string {
  let end = path.length;
  while (path[end - 1] === '.' || path[end - 1] === ' ') end--;
  return fold(path.slice(0, end));
}

/** dropgate's own unfinished files. No watch takes them, whatever its `ignore` list says. */
export const TEMPORARY_PREFIX = '.dropgate-';

export function temporaryName(token: string): string {
  return `${TEMPORARY_PREFIX}${token}.tmp`;
}
