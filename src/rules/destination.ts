import { normalize, sep } from 'node:path';
import { Fault } from '../base/fault.ts';
import { endsInSeparator, hostPaths } from '../base/path-system.ts';
import { piecesToPath } from '../language/path.ts';
import type { Location } from '../model/work.ts';
import { fillTemplate, parseTemplate, type Scope, type Template } from './template.ts';
import { type Facts, wayBelowWatch } from './variables.ts';

/** Where `send` or `move` puts a file. */
export interface Destination {
  partner?: string;
  /** Where a relative path on this host starts. */
  base: string;
  template: Template;
  /** The file keeps its path below the watch. */
  isFolder: boolean;
  isAbsolute: boolean;
}

export function parseDestination({ partner, path }: Location, base: string, scope: Scope): Destination {
  return {
    partner,
    base,
    template: parseTemplate(path, scope),
    isFolder: path === '' || endsInSeparator(path) || /%FA_PATH_FOUND(:\w+)?\.$/i.test(path),
    isAbsolute: hostPaths.isAbsolute(path) || /^%FA_(WATCHED_FILE|FILE|PATH|DRIVE)_FOUND[.:]/i.test(path),
  };
}

export function isBucketUrl(path: string): boolean {
  return path.startsWith('s3://');
}

/** The file's full final path, here or on `partner`. Throws the Fault 'invalid' where a name would change the folder. */
export function locate(destination: Destination, facts: Facts, partner = destination.partner): Location {
  const filled = piecesToPath(fillTemplate(destination.template, facts));
  const isHere = partner === undefined && !isBucketUrl(filled);
  const written = isHere ? hostPaths.withSlashes(filled) : filled;
  // A variable that is empty must not turn a relative path into an absolute one.
  const start = destination.isAbsolute ? written : written.replace(/^\/+/, '');
  const path = destination.isFolder ? start + (facts.file ? wayBelowWatch(facts.file) : '') : start;
  if (/(^|\/)\.{0,2}$/.test(path)) throw new Fault('invalid', `The target "${path}" ends without a file name`);
  if (partner !== undefined) return { partner, path: path.replace(/(?<=.)\/{2,}/g, '/') };
  if (isBucketUrl(path)) return { path };
  return { path: normalize(destination.isAbsolute ? path : destination.base + sep + path) };
}
