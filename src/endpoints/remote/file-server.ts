import { Fault } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { Entry } from '../endpoint.ts';

/** The server has heard the request and said no. Other faults tell nothing about its files. */
export class ServerRefusal extends Fault {}

/** A listing of which the server says that it is not whole. */
export class CutListing extends Fault {
  readonly entries: Entry[];

  constructor(message: string, entries: Entry[]) {
    super('unavailable', message);
    this.entries = entries;
  }
}

export function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ServerRefusal)) throw error;
  return undefined;
}

export interface Upload {
  /** What the file holds before this offset is kept. */
  offset: number;
  chunks: AsyncIterable<Buffer>;
  /** Of the whole file, where it is known. */
  size?: number | undefined;
  mode?: number | undefined;
  /** 0: none. */
  checkpointEvery: number;
  onCheckpoint(offset: number): Promise<void>;
  /** The server has opened the file. */
  onOpened?(): Promise<void>;
  /** For a file under its final name, which is written from front to back through one handle. */
  direct?: {
    beforeLastByte(): Promise<void>;
    /** Removes the file. Where a failed upload can still be kept from being closed, this comes first. */
    takeBack(): Promise<unknown>;
  };
  signal: AbortSignal;
}

export interface Download {
  offset: number;
  /** What the server announced. The download runs to the real end. */
  size: number;
  signal: AbortSignal;
}

export interface Fetching {
  chunks: AsyncIterable<Buffer>;
  /** The file as it was after the last chunk. It needs no second connection, for which the reader might wait. */
  lookAgain(): Promise<Entry | undefined>;
  /** A mailbox may count the file as fetched at this moment, so it is left to the reader. */
  close(): void;
}

/** What SFTP and FTP have in common: files in folders. Errors are as for `Endpoint`. */
export interface FileServer {
  who: string;
  /** The login and the address: under another one, the same path may be another file. */
  place: string;
  settings: Pick<PartnerSettings, 'upload' | 'temporaryName'>;
  /** An endpoint's path as the server names it. All other calls take such paths. */
  locate(path: string): string;
  /** An entry's name as it stands in such a path. */
  spell(name: string): string;
  /** The size is 0 where the server gives none. */
  stat(path: string, links?: 'follow'): Promise<Entry | undefined>;
  /** With `only`, it need not give other names. */
  list(folder: string, only?: string): Promise<Entry[]>;
  /** The server is known to list what `stat` gives. */
  listsExactly?(): boolean;
  download(path: string, download: Download): Fetching;
  /** The bytes at each position, or fewer where the file ends. */
  peek(path: string, positions: number[], length: number): Promise<Buffer[]>;
  /** How many positions are worth a `peek`. */
  mostPeeks: number;
  /** Where an unfinished file of this size goes on, if its start proves sound. */
  resumeOffset(checkpointed: number, size: number): number;
  /** Nothing is closed before the file is whole. 'in-parts': side by side, on a server not known to bear that. */
  write(path: string, upload: Upload): Promise<'whole' | 'in-parts'>;
  /** Writes `into` as the files one after another, with the first one's mode. False if the server cannot. */
  concatenate?(paths: string[], into: string): Promise<boolean>;
  /** Without `replace` it refuses a taken name if the server can. With it, it replaces if the server can. */
  rename(from: string, to: string, replace: boolean): Promise<void>;
  /** Makes the renames in a folder durable, as `rename` itself does. */
  syncFolder?(path: string): Promise<void>;
  /** False if it was not there. */
  remove(path: string): Promise<boolean>;
  makeFolder(path: string): Promise<void>;
  probe(): Promise<void>;
  close(): Promise<void>;
}
