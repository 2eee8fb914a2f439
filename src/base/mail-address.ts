/** The address in `ops@example.com` or `Night Shift <ops@example.com>`. Undefined for any other text. */
export function bareAddress(written: string): string | undefined {
  const address = /^[^<>\r\n]*<(.*)>$/.exec(written)?.[1] ?? written;
  return /^[^\s@<>,;"]+@[^\s@<>,;"]+$/.test(address) ? address : undefined;
}
