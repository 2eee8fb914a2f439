import { posix, resolve, sep } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { hostPaths } from '../../base/path-system.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { CopyClause, CopyStep } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import { transformedName } from '../../model/steps.ts';
import type { Location } from '../../model/work.ts';

const BUCKET = /^s3:\/\/[^/]*/i;

/** The partner that `snode` names, or undefined for this host. */
export function partnerOfSnode(snode: string | undefined, { node, partners }: Settings): string | undefined {
  if (snode === undefined) return undefined;
  if (Object.hasOwn(partners, snode)) return snode;
  const wanted = snode.toLowerCase();
  const found = Object.values(partners).find(
    ({ name, url }) => name.toLowerCase() === wanted || addressOf(url) === wanted,
  );
  if (found) return found.name;
  if (wanted === node.toLowerCase()) return undefined;
  const hint = didYouMean(snode, [node, ...Object.keys(partners)]) || ' Add it under "partners".';
  throw new Fault('invalid', `snode=${printable(snode)} is neither a partner nor this node (${node}).${hint}`);
}

function addressOf(url: string): string | undefined {
  if (!URL.canParse(url)) return undefined;
  const { hostname, port } = new URL(url);
  return `${hostname};${port}`.toLowerCase();
}

/** The partner, or the bucket of a bare `s3://` address. */
export function remoteOf({ partner, path }: Location): string | undefined {
  return partner ?? BUCKET.exec(path)?.[0];
}

export function locate({ side, path }: CopyClause, snode: string | undefined, folder: string): Location {
  if (BUCKET.test(path)) return { path };
  if (side === 'snode' && snode !== undefined) return { partner: snode, path };
  return { path: resolve(folder, path) + (path.endsWith('/') ? sep : '') };
}

export function inFolder(folder: Location, name: string): Location {
  const joint = folder.path === '' || folder.path.endsWith('/') || folder.path.endsWith(sep) ? '' : '/';
  return { ...folder, path: `${folder.path}${joint}${name}` };
}

/** Where a file that a wildcard found goes. */
export function matchTarget(folder: Location, name: string, { around }: CopyClause): Location {
  return inFolder(folder, around?.join(name) ?? name);
}

/** The two ends of a copy of one file. A target that ends in a slash gets the source's name. */
export function endsOf(step: CopyStep, snode: string | undefined, folder: string): { from: Location; to: Location } {
  const from = locate(step.from, snode, folder);
  const to = locate(step.to, snode, folder);
  const toFolder = step.to.path.endsWith('/') && !step.from.wildcard && !step.from.pipe;
  const name = transformedName(posix.basename(from.path.replaceAll(sep, '/')), step.transform ?? []);
  return { from, to: toFolder ? inFolder(to, name) : to };
}

export function sameLocation(a: Location, b: Location): boolean {
  if (a.partner !== b.partner) return false;
  return (
    a.path === b.path || (remoteOf(a) === undefined && hostPaths.comparable(a.path) === hostPaths.comparable(b.path))
  );
}
