import type { Mount } from './mounts.ts';
import type { LeaseAnswer } from './open-writer.ts';
import { linux, macOs, otherUnix } from './unix-system.ts';
import { windows } from './windows-system.ts';

/** What differs between operating systems. How paths are written is in `PathSystem`, which needs no I/O. */
export interface System {
  name: 'Linux' | 'macOS' | 'Unix' | 'Windows';

  // Files

  /** Why it cannot tell whether a file is open for writing. */
  whyBlindToWriters(): string | undefined;
  /** `fd` is `path`, open for reading. */
  askForWriter(path: string, fd: number, mount: Mount | undefined): LeaseAnswer;
  /** The code with which opening fails while a writer keeps readers out. */
  heldCode: string;
  /** Whether a program has it open in a way that forbids renaming or replacing it. */
  isHeld(path: string): boolean;
  /** In one step. False if the name is taken; undefined if it was not done, for whatever other reason. */
  renameIfFree(from: string, to: string): boolean | undefined;
  /** Whether a file keeps its number and birth time, also through a rename, where the kind of mount is not known. */
  hasStableIdentities: boolean;
  /** How to open a folder in order to sync it. */
  folderFlags: number;
  syncFolder(path: string): void;

  // Protection

  /** Whether a mode such as 0600 keeps others out. */
  hasModes: boolean;
  /** Where modes do not, keeps other users out of a file, or a folder and all in it. An operator's own choice stays. */
  protect(path: string): void;

  // Programs

  /** The names under which a program may be in a folder. */
  programFiles(name: string): string[];
  /** Whether `detached` keeps Ctrl-C from a child and changes nothing else. */
  hasSessions: boolean;
  /** Differs after each start of the system, where that can be told. */
  bootId(): string | undefined;
  onStop(listener: () => void): void;
  onReload(listener: () => void): void;
  /** Tells the host of a Windows service that the agent has started. systemd is told by `notifySystemd`. */
  tellReady(): void;
  serviceManager: 'systemd' | 'launchd' | 'windows';
}

const systems: Partial<Record<NodeJS.Platform, System>> = { linux, darwin: macOs, win32: windows };

export const system: System = systems[process.platform] ?? otherUnix;
