import type { Log } from '../base/log.ts';
import type { Config } from '../config/config.ts';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { Store } from '../store/sql.ts';
import type { DeliveryTimes } from './delivery-times.ts';

export interface ApiOptions {
  config: () => Config;
  store: Store;
  gatekeeper: Gatekeeper;
  log: Log;
  isReady(): boolean;
  /** Called after a change to the queue or the events. */
  wake(): void;
  /** Called after a change to the configuration's files. */
  reload(): void;
  metrics: DeliveryTimes;
}
