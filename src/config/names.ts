import { Fault } from '../base/fault.ts';
import { fold } from '../base/names.ts';
import { isForeignPath, startsWithDrive } from '../base/path-system.ts';
import { readPath, splitPrefix } from '../base/read-path.ts';
import { alternatives, didYouMean } from '../base/suggest.ts';
import type { Settings } from '../model/settings.ts';
import type { Location } from '../model/work.ts';
import { isBucketUrl } from '../rules/destination.ts';
import type { Report } from './report.ts';

/** The name as it is spelt where it is defined. */
export function findName(written: string, known: string[]): string | undefined {
  return known.includes(written) ? written : known.find((name) => fold(name) === fold(written));
}

/** `key` is the setting under which such things are defined. */
export function unknownName(written: string, noun: string, key: string, known: string[]): string {
  const choices = known.length > 0 && known.length <= 8 ? `Use ${alternatives(known)}, or define` : 'Define';
  return `There is no ${noun} "${written}".${didYouMean(written, known) || ` ${choices} it under "${key}".`}`;
}

export function refuseDuplicates(entries: { name?: string }[], noun: string, report: Report): void {
  const first = new Set<string>();
  for (const entry of entries) {
    if (entry.name === undefined) continue;
    if (first.has(fold(entry.name))) {
      report.error(entry, 'name', `Another ${noun} is already named "${entry.name}". Give each its own name.`);
    }
    first.add(fold(entry.name));
  }
}

export type Nodes = Pick<Settings, 'node' | 'partners' | 'core'>;

/** The partner's name as it is defined; undefined for this node. Throws the Fault 'invalid' for an unknown one. */
export function resolvePartner(written: string, { node, partners, core }: Nodes, report: Report): string | undefined {
  const partner = findName(written, Object.keys(partners));
  if (partner !== undefined) return partner;
  if (core || report.wasDropped(written)) return written;
  if (fold(written) === fold(node)) return undefined;
  throw new Fault('invalid', unknownName(written, 'partner', 'partners', Object.keys(partners)));
}

/** Takes `partner:path` apart. The path stays as it is written. */
export function parseLocation(written: string, nodes: Nodes, report: Report): Location {
  const scheme = /^([a-z][a-z\d+]+):\/\//i.exec(written)?.[1];
  if (scheme !== undefined && findName(scheme, Object.keys(nodes.partners)) === undefined) {
    const path = scheme.toLowerCase() + written.slice(scheme.length);
    if (isBucketUrl(path)) return { path: /^s3:\/\/[^/]+$/.test(path) ? `${path}/` : path };
    throw new Fault('invalid', `Define this ${scheme}:// address under "partners", and write NAME:/folder/ here.`);
  }
  // A partner may be named by one letter.
  const lettered = startsWithDrive(written) ? findName(written[0] ?? '', Object.keys(nodes.partners)) : undefined;
  if (lettered !== undefined) return { partner: lettered, path: written.slice(2) };
  if (!nodes.core && isForeignPath(written)) {
    throw new Fault('invalid', `"${written}" is a Windows path. Write it with "/", where it is mounted on this host.`);
  }
  const prefixed = splitPrefix(written);
  if (!prefixed) return { path: written };
  const partner = resolvePartner(prefixed.name, nodes, report);
  return partner === undefined
    ? { path: readPath(prefixed.path, { where: 'here' }).path }
    : { partner, path: prefixed.path };
}
