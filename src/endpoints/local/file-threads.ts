import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { batched } from '../../base/batch.ts';
import { Fault } from '../../base/fault.ts';
import { PublishFault } from '../endpoint.ts';
import { ThreadMemory } from './batch.ts';
import {
  type FileOperation,
  type OperationName,
  type Outcome,
  type RequestOf,
  type ResultOf,
  runFileOperations,
} from './file-operations.ts';
import type { Host } from './known-mounts.ts';
import type { MountGates } from './mount-gates.ts';

// Small files cost far less as batches of plain calls on a thread than as single asynchronous calls.
// Each mount has its own thread, so that one that hangs holds up no other. So has each pair of mounts that a
// file moves between.

const WORKER = new URL('./file-worker.js', import.meta.url);
const IDLE_MS = 60_000;
const LARGEST_BATCH = 256;
/** So that the thread has its next batch at hand, however busy the main thread is. */
const BATCHES_AT_ONCE = 3;

class FileThread {
  readonly call = batched((batch: FileOperation[]) => this.#run(batch), LARGEST_BATCH, BATCHES_AT_ONCE);
  readonly #host: Host;
  #memory: ThreadMemory | undefined;
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  readonly #running: { resolve(outcomes: Outcome[]): void; reject(error: unknown): void }[] = [];

  constructor(host: Host) {
    this.#host = host;
  }

  async #run(batch: FileOperation[]): Promise<Outcome[]> {
    // Unbundled, or inside another program's bundle, there is no worker file.
    if (this.#worker === undefined && !existsSync(WORKER)) {
      this.#memory ??= new ThreadMemory(this.#host);
      return runFileOperations(batch, this.#memory);
    }
    const worker = this.start();
    worker.ref();
    try {
      return await new Promise<Outcome[]>((resolve, reject) => {
        worker.postMessage(batch);
        this.#running.push({ resolve, reject });
      });
    } finally {
      if (this.#running.length === 0) worker.unref();
      this.#idle?.refresh();
    }
  }

  start(): Worker {
    if (this.#worker !== undefined) return this.#worker;
    const worker = new Worker(WORKER, {
      workerData: this.#host,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    worker.on('message', (outcomes: Outcome[]) => this.#running.shift()?.resolve(outcomes));
    worker.on('error', (error) => {
      this.#worker = undefined;
      const fault = new Fault('unavailable', `The file thread failed: ${error.message}`, { cause: error });
      for (const { reject } of this.#running.splice(0)) reject(new PublishFault('unknown', fault));
    });
    worker.unref();
    this.#worker = worker;
    this.#idle ??= setTimeout(() => this.#running.length === 0 && this.stop(), IDLE_MS).unref();
    this.#idle.refresh();
    return worker;
  }

  stop(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}

export class FileThreads {
  readonly gates: MountGates;
  readonly #host: Host;
  readonly #threads = new Map<string, FileThread>();
  /** Started before it was known for which mount. */
  #spare: FileThread | undefined;

  constructor(host: Host, gates: MountGates) {
    this.#host = host;
    this.gates = gates;
  }

  /** On the thread of the request's mount, or of its two. */
  async call<Name extends OperationName>(name: Name, request: RequestOf<Name>): Promise<ResultOf<Name>> {
    const { path, to }: FileOperation['request'] = request;
    const here = await this.gates.of(path);
    const there = to === undefined ? here : await this.gates.of(to);
    return this.callOn(here === there ? here.name : `${here.name} to ${there.name}`, name, request);
  }

  async callOn<Name extends OperationName>(key: string, name: Name, request: RequestOf<Name>): Promise<ResultOf<Name>> {
    let thread = this.#threads.get(key);
    if (thread === undefined) {
      thread = this.#spare ?? new FileThread(this.#host);
      this.#spare = undefined;
      this.#threads.set(key, thread);
    }
    const outcome = await thread.call({ name, request });
    if ('value' in outcome) return outcome.value as ResultOf<Name>;
    if ('bug' in outcome) throw outcome.bug;
    const fault = new Fault(outcome.kind, outcome.message);
    fault.bareMountPoint = outcome.bareMountPoint;
    throw outcome.effect === undefined ? fault : new PublishFault(outcome.effect, fault);
  }

  /** A thread takes as long to start as a connection or the store does, and can do so meanwhile. */
  prepare(): void {
    if (!existsSync(WORKER)) return;
    const [first] = this.#threads.values();
    if (first === undefined) this.#spare ??= new FileThread(this.#host);
    (first ?? this.#spare)?.start();
  }

  stop(): void {
    this.#spare?.stop();
    for (const thread of this.#threads.values()) thread.stop();
  }
}
