import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';

/** What a service manager must know to run dropgate. Paths are absolute. */
export interface Service {
  name: string;
  node: string;
  program: string;
  config: string;
  /** The state folder, where the configuration can be read. */
  state?: string;
  /** The account of a system service. Without it, the service belongs to the user who installs it. */
  runAs?: string;
}

export function commandLine({ node, program, config }: Service): [string, ...string[]] {
  const words: [string, ...string[]] = [node, program, 'run', '--config', config];
  const odd = words.find((word) => printable(word) !== word);
  if (odd === undefined) return words;
  throw new Fault('invalid', `A service cannot name ${printable(odd)}: it holds a control character. Rename it.`);
}
