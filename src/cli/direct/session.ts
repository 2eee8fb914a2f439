import type { Operations } from '../../api/operations.ts';

export interface Session {
  operations: Operations;
  /** The name of the core's node. */
  node(): Promise<string>;
  /** `-s`: no more than each command's report and completion status. */
  terse: boolean;
  /** `-r`. */
  tagNumbers: boolean;
  /** The code of a Process becomes an exit status as in Connect:Direct. */
  foldsCodes: boolean;
  /** Aborted when the operator no longer wants to wait for the running command. */
  waiting: AbortController;
}
