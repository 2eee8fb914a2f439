import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { batched } from '../../base/batch.ts';
import { isFault, systemFault } from '../../base/fault.ts';
import { TEMPORARY_PREFIX } from '../../base/names.ts';
import {
  type Checkpoint,
  type Content,
  type Endpoint,
  ResumeMismatch,
  type Source,
  type Staged,
} from '../../endpoints/endpoint.ts';
import type { CustodyReason } from '../../model/custody.ts';
import type { Settings } from '../../model/settings.ts';
import { type FileVersion, isResumable, sameStamp } from '../../model/work.ts';
import {
  type CustodyRow,
  cutFilesOfEnded,
  expireCustody,
  findParts,
  forgetCustody,
  isCustodyEmpty,
  leavingFiles,
  writeCustody,
} from '../../store/custody.ts';
import type { Store } from '../../store/sql.ts';
import { hashSource } from '../hash-source.ts';
import { reserveSpace, syncRemovals } from './space.ts';

/** A host that has not removed its files for this long is taken to be gone. */
const ABANDONED_MS = 30 * 86_400_000;

export interface Part {
  number: number;
  /** Tells it from the entry's other files. */
  part: string;
}

export interface Deposit extends Part {
  /** The file keeps it, for commands that are given the file. */
  name: string;
  source: string;
  /** As far as it is known. */
  size: number;
  reason: CustodyReason;
  until?: number;
  checkpointEvery?: number;
  signal: AbortSignal;
}

/** A whole, synced file in this host's custody. */
export interface Kept {
  path: string;
  size: number;
  sha256: string;
  /** Of its source, when it was read. */
  version?: FileVersion;
  resumedAt?: number;
}

export type Holding =
  | { is: 'here'; kept: Kept }
  | { is: 'elsewhere'; host: string }
  /** Taking it in was begun, and cut. */
  | { is: 'begun' }
  | { is: 'none' };

/** What was written before a cut, where reading that again is cheaper than fetching it again. */
export interface StagedStart {
  version: FileVersion;
  offset: number;
  read(): Promise<Source>;
}

export interface Filling extends Content {
  version?: FileVersion;
  size?: number;
  resumedAt?: number;
  /** A quicker way to stage it, which may decline. */
  stageWhole?(path: string, token: string): Promise<{ staged: Staged; sha256: string; size: number } | undefined>;
  close(): Promise<void>;
}

type Resume = Checkpoint & { token: string; version: FileVersion };

const keyOf = ({ number, part }: Part): string => `${number} ${part}`;

/** dropgate's own copies of files, each in a private folder of its own and tied to an entry. */
export class Custody {
  readonly #store: Store;
  readonly #settings: () => Settings;
  readonly #local: Endpoint;
  readonly #host: string;
  readonly #filling = new Map<string, { kept: Promise<Kept>; signal: AbortSignal }>();
  readonly #rowsOf = batched((parts: Part[]) => findParts(this.#store, parts));
  readonly #reserve = batched((wanted: Parameters<typeof reserveSpace>[2]) =>
    reserveSpace(this.#store, this.#settings(), wanted),
  );
  readonly #write = batched(async (rows: CustodyRow[]) => {
    await this.#store.transaction((tx) => writeCustody(tx, rows));
    return rows;
  });

  constructor(store: Store, settings: () => Settings, local: Endpoint) {
    this.#store = store;
    this.#settings = settings;
    this.#local = local;
    this.#host = store.dialect === 'sqlite' ? '' : hostname();
  }

  async find(part: Part): Promise<Holding> {
    return this.#holding(await this.#rowsOf(part));
  }

  /** Gives the part, taking it in from `open` unless it is here already. Throws CustodyFull. */
  put(deposit: Deposit, open: (start?: StagedStart) => Promise<Filling>): Promise<Kept> {
    const key = keyOf(deposit);
    const { signal } = deposit;
    const filling = this.#filling.get(key);
    // Another run's failure may be its own alone, as when it has lost its lease.
    if (filling) return filling.signal === signal ? filling.kept : filling.kept.catch(() => this.put(deposit, open));
    const kept = this.#put(deposit, open).finally(() => this.#filling.delete(key));
    this.#filling.set(key, { kept, signal });
    return kept;
  }

  /** After a command that was given the file, and may have reworked it. */
  async rehash(part: Part, signal: AbortSignal): Promise<string | undefined> {
    for (const row of await this.#rowsOf(part)) {
      const path = this.#pathOf(row);
      if (!(await this.#local.stat(path))) continue;
      const { sha256, version } = await hashSource(await this.#local.read(path, { sync: true, signal }));
      if (sha256 !== row.sha256) await this.#write({ ...row, sha256, size: version.size });
      return sha256;
    }
    return undefined;
  }

  /** Removes the files that are no longer needed. */
  async sweep(): Promise<void> {
    const store = this.#store;
    if (await isCustodyEmpty(store)) return;
    const abandonedAt = Date.now() - ABANDONED_MS;
    const cut = (await cutFilesOfEnded(store, this.#host, abandonedAt)).filter((row) => !this.#filling.has(keyOf(row)));
    for (const row of cut) await this.#holding([row]);
    // Durable, and so are all endings before it: no power cut brings back an entry whose file has gone.
    await store.transaction((tx) => expireCustody(tx, this.#settings().custody.keepMs, cut));
    for (;;) {
      const due = await leavingFiles(store, this.#host, abandonedAt);
      const leaving = due.filter((row) => !this.#filling.has(keyOf(row)));
      if (leaving.length === 0) return;
      for (const row of leaving) {
        const folder = dirname(this.#pathOf(row));
        await rm(folder, { recursive: true, force: true }).catch((error: unknown) =>
          Promise.reject(systemFault(error, `remove ${folder}`)),
        );
      }
      await syncRemovals(this.#settings().custody.path);
      await store.transaction((tx) => forgetCustody(tx, leaving), { durable: false });
    }
  }

  #pathOf({ file }: CustodyRow): string {
    return join(this.#settings().custody.path, file);
  }

  // Cores may share one custody folder, so the disk tells whose a file is, and not its row.
  async #holding(rows: CustodyRow[]): Promise<Holding> {
    for (const row of rows) {
      const path = this.#pathOf(row);
      if (!(await this.#local.stat(path))) continue;
      if (row.state === 'whole') return { is: 'here', kept: this.#keptOf(row) };
      // Only a whole file gets its name. A crash came before that was recorded.
      const { sha256, version } = await hashSource(
        await this.#local.read(path, { sync: true, signal: new AbortController().signal }),
      );
      const whole = await this.#write({ ...row, state: 'whole', sha256, size: version.size, resume: null });
      return { is: 'here', kept: this.#keptOf(whole) };
    }
    const other = rows.find(({ state, host }) => state === 'whole' && host !== this.#host && host !== '');
    return other ? { is: 'elsewhere', host: other.host } : { is: rows.length > 0 ? 'begun' : 'none' };
  }

  #keptOf(row: CustodyRow): Kept {
    const version = row.version === null ? undefined : (JSON.parse(row.version) as FileVersion);
    return { path: this.#pathOf(row), size: row.size, sha256: row.sha256 ?? '', version };
  }

  async #put(deposit: Deposit, open: (start?: StagedStart) => Promise<Filling>): Promise<Kept> {
    const { number, part, name, source, size, reason, until = null } = deposit;
    const rows = await this.#rowsOf(deposit);
    const holding = await this.#holding(rows);
    if (holding.is === 'here') return holding.kept;
    const earlier = rows.find(({ host }) => host === this.#host);
    // A restored store gives the number out again.
    const folder = `${number}-${randomBytes(6).toString('hex')}`;
    const row: CustodyRow = {
      ...{ number, part, source, size, reason, host: this.#host, since: Date.now(), expires_at: until },
      ...{ file: earlier?.file ?? `${folder}/${usableName(name)}`, resume: earlier?.resume ?? null },
      ...{ state: 'filling', sha256: null, version: null },
    };
    const refusal = await this.#reserve({ row, counted: earlier?.size ?? 0 });
    if (refusal) throw refusal;
    const kept = await this.#fill(row, deposit, open);
    // They go with their folder at the latest.
    if (earlier) await this.#removeCutFiles(row).catch(() => {});
    return kept;
  }

  /**
   * An attempt that crashed before its first checkpoint has left a file under a token that nobody knows. Until a whole
   * file is here, that may also be the download of a core that has taken over from this one.
   */
  async #removeCutFiles(row: CustodyRow): Promise<void> {
    const folder = dirname(this.#pathOf(row));
    for (const { name } of await this.#local.list(folder)) {
      if (name.startsWith(TEMPORARY_PREFIX)) await this.#local.remove(join(folder, name));
    }
  }

  async #fill(row: CustodyRow, deposit: Deposit, open: (start?: StagedStart) => Promise<Filling>): Promise<Kept> {
    const { checkpointEvery = 0 } = deposit;
    // Only the download is interrupted: a partner that has given all of a file may never give it again.
    const { signal } = deposit.reason === 'fetched' ? new AbortController() : deposit;
    const local = this.#local;
    const path = this.#pathOf(row);
    let resume = row.resume === null ? undefined : (JSON.parse(row.resume) as Resume);
    let token = resume?.token ?? randomBytes(8).toString('hex');
    let content: Filling | undefined;
    try {
      const { readStaged } = local;
      content = await open(resume && readStaged && { ...resume, read: () => readStaged(path, token, signal) });
      const { version } = content;
      if (resume && !(version && sameStamp(resume.version, version))) {
        await local.discard(path, token);
        [resume, token] = [undefined, randomBytes(8).toString('hex')];
      }
      const request = {
        ...{ path, token, signal, deliveryKey: token, size: content.size, mode: 0o600, ifExists: 'replace' as const },
        resume: resume && { offset: resume.offset, detail: resume.detail },
        checkpointEvery: isResumable(version) ? checkpointEvery : 0,
        beforeLastByte: async () => {},
        onCheckpoint: async (checkpoint: Checkpoint) => {
          resume = version && { token, version, ...checkpoint };
          await this.#write({ ...row, resume: JSON.stringify(resume) });
        },
      };
      const { staged, sha256, size } = (await content.stageWhole?.(path, token)) ?? {
        staged: await local.stage(request, content),
        ...content.digest(),
      };
      await local.publish(staged, false);
      const whole = { ...row, sha256, size, resume: null, version: version ? JSON.stringify(version) : null };
      return { ...this.#keptOf(await this.#write({ ...whole, state: 'whole' })), resumedAt: content.resumedAt };
    } catch (error) {
      if (error instanceof ResumeMismatch || (isFault(error) && !error.retryable)) resume = undefined;
      if (!resume) await local.discard(path, token).catch(() => {});
      await this.#write({ ...row, size: resume?.offset ?? 0, resume: resume ? JSON.stringify(resume) : null }).catch(
        () => {},
      );
      throw error;
    } finally {
      await content?.close();
    }
  }
}

/** A partner's name may be one that no file here can have. */
function usableName(name: string): string {
  const plain = name.replace(/[\u0000-\u001f/\\:*?"<>|]/g, '_');
  return /^\.*$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)|[. ]$/i.test(plain) || Buffer.byteLength(plain) > 255
    ? 'file'
    : plain;
}
