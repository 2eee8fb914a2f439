import type { Settings } from '../../model/settings.ts';

/** Entries wait in lanes, and a lane gets only a share of the slots, so that a slow target starves no other. */
export interface Lane {
  /** How many of its entries share one slot, and so one sync and one commit. */
  group: number;
  class: number;
  target: string;
}

export const LARGEST_GROUPED_FILE = 64 * 1024;
const PIPELINED_GROUP = 256;
const OTHER_GROUP = 32;

export function formatLane({ group, class: rank, target }: Lane): string {
  return `${group}:${rank}:${target}`;
}

export function parseLane(lane: string): Lane {
  const [group, rank, ...target] = lane.split(':');
  return { group: Number(group), class: Number(rank), target: target.join(':') };
}

export function isPartnerLane({ target }: Pick<Lane, 'target'>): boolean {
  return target.startsWith('to ');
}

/** Its small files wait for nothing but this host's CPUs and disks. */
export function isQuickLane(lane: Lane): boolean {
  return lane.group === PIPELINED_GROUP && !isPartnerLane(lane);
}

/** How many small files are worth having under way at once between this host and these partners. */
export function groupSize(remotes: string[], { partners }: Settings): number {
  const pipelined = remotes.every((name) => /^dropgate:/i.test(partners[name]?.url ?? ''));
  return pipelined ? PIPELINED_GROUP : OTHER_GROUP;
}

/** A key for the table `turns`. Two texts with one key only make their entries wait for each other. */
export function turnKey(text: string): number {
  let low = 0x811c9dc5;
  let high = 0x9e3779b9;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    low = Math.imul(low ^ code, 0x01000193);
    high = Math.imul((high ^ (high >>> 15)) + code, 0x85ebca6b);
  }
  return (high >>> 15) * 2 ** 32 + (low >>> 0);
}
