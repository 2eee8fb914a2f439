import type { Checkpoint, Entry, ReadOptions, Source } from '../endpoint.ts';

export interface Upload {
  /** What the file holds before this offset is kept. */
  offset: number;
  chunks: AsyncIterable<Buffer>;
  mode?: number | undefined;
  /** 0: none. */
  checkpointEvery: number;
  onCheckpoint(checkpoint: Checkpoint): Promise<void>;
  signal: AbortSignal;
}

/** What SFTP and FTP have in common: files in folders that can be renamed. Errors are as for `Endpoint`. */
export interface FileServer {
  who: string;
  /** The login and the address: under another one, the same path may be another file. */
  place: string;
  /** An endpoint's path as the server names it. All other calls take such paths. */
  locate(path: string): string;
  stat(path: string): Promise<Entry | undefined>;
  list(folder: string): Promise<Entry[]>;
  read(path: string, options: ReadOptions): Promise<Source>;
  /** How much of an unfinished file of this size can be trusted. */
  resumeOffset(checkpoint: Checkpoint, size: number): number;
  /** Gives the file's size as the server then reports it. */
  write(path: string, upload: Upload): Promise<number>;
  /** Writes `into` as the files one after another, with the first one's mode. False if the server cannot. */
  concatenate?(paths: string[], into: string): Promise<boolean>;
  /** Without `replace` it refuses a taken name if the server can. With it, it replaces if the server can. */
  rename(from: string, to: string, replace: boolean): Promise<void>;
  remove(path: string): Promise<void>;
  makeFolder(path: string): Promise<void>;
  probe(): Promise<void>;
  close(): Promise<void>;
}
