import { fold } from '../base/names.ts';

/** What the configuration adds to the meaning of a Process. Settings are such a thing. */
export interface Site {
  node: string;
  partners: Record<string, { url: string }>;
  /** Commands that stand in for programs of other systems, by their names. */
  programs: Record<string, string>;
  /** Only a check looks at the disk. Relative paths start where a Process's do. */
  host?: {
    hasCommand(word: string): boolean;
    hasFile(path: string): boolean;
    hasProcess(file: string): boolean;
  };
}

/** What `snode` stands for. */
export type Snode =
  | { kind: 'here' }
  /** `scheme` is known only with a site that has this partner. */
  | { kind: 'partner'; name: string; scheme?: string }
  /** It comes from a symbol that has no value yet. */
  | { kind: 'unknown' };

export function findPartner(written: string, site: Site | undefined): string | undefined {
  return Object.keys(site?.partners ?? {}).find((name) => fold(name) === fold(written));
}

/** `host;port` stands for the partner at that address. */
function partnerAt(written: string, site: Site | undefined): string | undefined {
  const address = written.replace(';', ':').toLowerCase();
  const isThere = (url: string): boolean => URL.canParse(url) && new URL(url).host.toLowerCase() === address;
  return written.includes(';')
    ? Object.entries(site?.partners ?? {}).find(([, { url }]) => isThere(url))?.[0]
    : undefined;
}

export function snodeNamed(written: string | undefined, node: string, site: Site | undefined): Snode {
  if (written === undefined) return { kind: 'here' };
  const name = findPartner(written, site) ?? partnerAt(written, site);
  if (name === undefined) return fold(written) === fold(node) ? { kind: 'here' } : { kind: 'partner', name: written };
  return { kind: 'partner', name, scheme: site?.partners[name]?.url.split(':')[0] };
}
