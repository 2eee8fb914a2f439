import { randomUUID } from 'node:crypto';
import { type FileHandle, open, stat, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Fault, messageOf, systemFault } from '../../base/fault.ts';
import { temporaryName } from '../../base/names.ts';

const READ_SIZE = 1024 * 1024;

/** Bytes that wait on the disk, first in and first out, in a file without a name so that a crash leaves nothing. */
export class Spool {
  readonly #folder: string;
  #file: Promise<FileHandle> | undefined;
  #written = 0;
  #read = 0;

  constructor(folder: string) {
    this.#folder = folder;
  }

  get waiting(): number {
    return this.#written - this.#read;
  }

  async add(chunk: Buffer): Promise<void> {
    try {
      this.#file ??= this.#create();
      await (await this.#file).appendFile(chunk);
      this.#written += chunk.length;
    } catch (error) {
      throw new Fault('unavailable', messageOf(systemFault(error, `keep a download in ${this.#folder}`)));
    }
  }

  async take(): Promise<Buffer | undefined> {
    if (!this.#file || this.waiting === 0) return undefined;
    const buffer = Buffer.allocUnsafe(Math.min(this.waiting, READ_SIZE));
    const { bytesRead } = await (await this.#file).read(buffer, 0, buffer.length, this.#read);
    this.#read += bytesRead;
    return buffer.subarray(0, bytesRead);
  }

  async close(): Promise<void> {
    await this.#file?.then((file) => file.close()).catch(() => {});
  }

  async #create(): Promise<FileHandle> {
    // A state folder whose disk is away must not be made again.
    const folder = (await stat(this.#folder).catch(() => undefined)) ? this.#folder : tmpdir();
    const path = join(folder, temporaryName(randomUUID()));
    const file = await open(path, 'ax+', 0o600);
    await unlink(path);
    return file;
  }
}
