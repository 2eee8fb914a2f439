/**
 * Bounds a text to `mostBytes` of UTF-8. It keeps both ends: a stack trace names its root cause last.
 * `skipped` counts bytes that were taken from its middle before.
 */
export function clip(text: string, mostBytes: number, skipped = 0): string {
  if (text.length * 3 <= mostBytes || Buffer.byteLength(text) <= mostBytes) return text;
  const bytes = Buffer.from(text);
  const gap = (count: number): string => ` [... ${count + skipped} bytes left out ...] `;
  const room = mostBytes - gap(bytes.length).length;
  let headEnd = Math.floor(room * 0.75);
  let tailStart = bytes.length - (room - headEnd);
  while (isInsideCharacter(bytes, headEnd)) headEnd--;
  while (isInsideCharacter(bytes, tailStart)) tailStart++;
  return bytes.toString('utf8', 0, headEnd) + gap(tailStart - headEnd) + bytes.toString('utf8', tailStart);
}

function isInsideCharacter(bytes: Buffer, at: number): boolean {
  return ((bytes[at] ?? 0) & 0xc0) === 0x80;
}
