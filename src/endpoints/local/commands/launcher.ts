import type { ChildProcess, StdioOptions } from 'node:child_process';
import { system } from '../../../base/system.ts';
import type { Command } from '../../../language/program.ts';
import type { Leader } from './process-tree.ts';
import { shellLauncher } from './start-shell.ts';
import { windowsLauncher } from './windows/launcher.ts';

/** What the program that leads a command does for it. */
export type Duty =
  /** Waits for a line on its input, then records the output in BASE.out and the exit status in BASE.run. */
  | { kind: 'record'; base: string }
  /** Descriptor 3 carries the exit status back, and a number that is not 0 if input was left unread. */
  | { kind: 'read' }
  /**
   * The same, but the command sees the end of its input only after a line on descriptor 3. If the agent dies, it is
   * killed instead, so it never takes a part of the file for the whole.
   */
  | { kind: 'write' };

export interface Started {
  child: ChildProcess;
  leader: Leader;
}

/** How a system starts a command, and ends it with all that it has started. */
export interface Launcher {
  start(duty: Duty, command: Command, folder: string, stdio: StdioOptions): Promise<Started>;
  isAlive(leader: Leader): boolean;
  /** Asks first, where the system has a way to. */
  end(leader: Leader): Promise<void>;
  kill(leader: Leader): Promise<void>;
}

export const launcher: Launcher = system.name === 'Windows' ? windowsLauncher : shellLauncher;
