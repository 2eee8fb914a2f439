import type { Log } from '../../../base/log.ts';
import type { ChildProcess } from '../../../core/queue/submit-once.ts';
import type { SenderSettings, Settings } from '../../../model/settings.ts';
import type { Store } from '../../../store/sql.ts';
import type { Endpoint } from '../../endpoint.ts';
import type { Link } from '../link.ts';
import type { Ability } from '../messages.ts';
import type { Confine } from './confine.ts';
import type { Records } from './records.ts';

export interface ListenerOptions {
  /** Gives the same object until the configuration changes. */
  settings: () => Settings;
  store: Store;
  local: Endpoint;
  log: Log;
  submit(process: ChildProcess): Promise<number>;
}

/** What all connections share. */
export interface Receiver extends ListenerOptions {
  confine: Confine;
  records: Records;
  /** Aborts when the listener closes. */
  signal: AbortSignal;
}

/** One request that is being answered. */
export interface IncomingCall {
  link: Link;
  id: number;
  /** As it was when the call came. */
  sender: SenderSettings;
  /** What both nodes can do. */
  can: Ability[];
  startedAt: number;
  /** Throws 'refused' if the configuration has since taken this call's permission away; else gives today's entry. */
  recheck(): SenderSettings;
  /** Set these before waiting for anything: the frames that follow a call come in the same turn. */
  onFrame?: (type: number, payload: Buffer) => void;
  /** `lost` is true if the connection broke, and false if the sender called it off. */
  onStop?: (reason: Error, lost: boolean) => void;
}
