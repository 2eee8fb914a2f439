import { resolve } from 'node:path';
import type { Report } from '../report.ts';

export interface Context {
  report: Report;
  /** The configuration's folder. */
  folder: string;
  /** Keys and certificates that the settings name. Only a full load looks for them. */
  neededFiles: { path: string; owner: object; key: string }[];
}

/** Those of `keys` that are set in `owner`, as absolute paths of files that must exist. */
export function filesOf<Key extends string>(
  owner: { [key in Key]?: string },
  keys: Key[],
  { folder, neededFiles }: Context,
): { [key in Key]?: string } {
  const files: { [key in Key]?: string } = {};
  for (const key of keys) {
    const written = owner[key];
    if (written === undefined) continue;
    const path = resolve(folder, written);
    files[key] = path;
    neededFiles.push({ path, owner, key });
  }
  return files;
}

export function schemeOf(url: string): string {
  return url.slice(0, url.indexOf(':'));
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[?::1\]?)$/.test(host);
}

/** Reports each key that was written but belongs to other protocols only. */
export function refuseForeignKeys(
  owner: { url: string },
  keysByScheme: Record<string, string[]>,
  noun: string,
  report: Report,
): void {
  const scheme = schemeOf(owner.url);
  for (const key of new Set(Object.values(keysByScheme).flat())) {
    if (!report.wasWritten(owner, key) || keysByScheme[scheme]?.includes(key)) continue;
    const users = Object.keys(keysByScheme).filter((other) => keysByScheme[other]?.includes(key));
    report.error(owner, key, `"${key}" has no effect on a ${noun} at ${scheme}://. It is for ${users.join(', ')}.`);
  }
}

export function refuseBadHeaders(headers: Record<string, string> | undefined, report: Report): void {
  if (!headers) return;
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) report.error(headers, name, 'This is not a valid name for a header.');
    else if (/[^\t\x20-\x7e\x80-\xff]/.test(value)) {
      report.error(headers, name, `The header "${name}" must be one line of Latin-1 text.`);
    }
  }
}
