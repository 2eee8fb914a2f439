import type { MemberReport, StopMode } from '../api/types.ts';
import type { Config } from '../config/config.ts';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { Shutdown } from '../core/scheduler.ts';
import type { WatchLeases } from '../core/watch-leases.ts';
import type { Entry } from '../endpoints/endpoint.ts';
import type { AgentLog } from '../log/create-log.ts';
import type { ErrorReports } from './error-reports.ts';

export type AgentReport = Omit<MemberReport, 'id' | 'role' | 'serving' | 'partners' | 'progress'>;

/** What a core is given by the program around it. */
export interface CoreSideOptions {
  config: () => Config;
  log: AgentLog;
  errors: ErrorReports;
  once: boolean;
  /** Aborts when the program is asked to stop. */
  stopping: AbortSignal;
  isReady(): boolean;
  report(): AgentReport;
  reload(): void;
  onStopRequest(mode: StopMode): void;
}

/** The agent's other half: a core in this program, or the way to one elsewhere. */
export interface CoreSide {
  gatekeeper: Gatekeeper;
  leases?: WatchLeases;
  listPartner(partner: string, folder: string): Promise<Entry[]>;
  /** The agent is watching. */
  announce(): Promise<void>;
  /** A one-time link to the console, where this store has one. */
  signInLink(): Promise<string | undefined>;
  /** For `--once`: waits for the queued work, and says what failed or is left. */
  drain(): Promise<string[]>;
  runsCommands(): boolean;
  /** Ends running work. It may be called again with a harsher mode. */
  finishWork(shutdown: Shutdown): Promise<void>;
  close(): Promise<void>;
}
