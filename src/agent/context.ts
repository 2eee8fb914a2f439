import { createHash } from 'node:crypto';
import type { Log } from '../base/log.ts';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { WatchLeases } from '../core/watch-leases.ts';
import type { Entry } from '../endpoints/endpoint.ts';
import type { Hours } from '../model/steps.ts';
import type { RuleBook } from '../rules/rule-book.ts';
import type { Outbox } from './outbox.ts';

/** What every watch and event source is given. A reload replaces `rules`. */
export interface AgentContext {
  node: string;
  rules: RuleBook;
  gatekeeper: Gatekeeper;
  outbox: Outbox;
  log: Log;
  once: boolean;
  listPartner(partner: string, folder: string): Promise<Entry[]>;
  /** Where cores share the watches out among them. */
  leases?: WatchLeases;
  urlOf?(partner: string): string | undefined;
  hoursOf?(partner: string): Hours | undefined;
  /** For a bug; expected failures are handled where they happen. */
  onError(error: unknown): void;
}

/** An event's key, of bounded length whatever it is made of. */
export function keyOf(kind: string, ...parts: (string | number)[]): string {
  return `${kind}:${createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 32)}`;
}
