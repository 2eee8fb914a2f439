import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { batched } from '../../base/batch.ts';
import { Fault } from '../../base/fault.ts';
import {
  type FileOperation,
  type OperationName,
  type Outcome,
  type RequestOf,
  type ResultOf,
  runFileOperations,
} from './file-operations.ts';
import { mountOf } from './mounts.ts';

// Small files cost far less as batches of plain calls on a thread than as single asynchronous calls.
// Each mount has its own thread, so that one that hangs holds up no other.

const WORKER = new URL('./file-worker.js', import.meta.url);
const IDLE_MS = 60_000;
const LARGEST_BATCH = 512;

class FileThread {
  readonly call = batched((batch: FileOperation[]) => this.#run(batch), LARGEST_BATCH);
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  #running: { resolve(outcomes: Outcome[]): void; reject(error: unknown): void } | undefined;

  async #run(batch: FileOperation[]): Promise<Outcome[]> {
    // Unbundled, or inside another program's bundle, there is no worker file.
    if (this.#worker === undefined && !existsSync(WORKER)) return runFileOperations(batch);
    const worker = this.start();
    worker.ref();
    try {
      return await new Promise<Outcome[]>((resolve, reject) => {
        this.#running = { resolve, reject };
        worker.postMessage(batch);
      });
    } finally {
      this.#running = undefined;
      worker.unref();
      this.#idle?.refresh();
    }
  }

  start(): Worker {
    if (this.#worker !== undefined) return this.#worker;
    const worker = new Worker(WORKER, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 4 } });
    worker.on('message', (outcomes: Outcome[]) => this.#running?.resolve(outcomes));
    worker.on('error', (error) => {
      this.#worker = undefined;
      this.#running?.reject(new Fault('unavailable', `The file thread failed: ${error.message}`, { cause: error }));
    });
    worker.unref();
    this.#worker = worker;
    this.#idle ??= setTimeout(() => this.#running === undefined && this.stop(), IDLE_MS).unref();
    return worker;
  }

  stop(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}

export class FileThreads {
  readonly #threads = new Map<string, FileThread>();

  async call<Name extends OperationName>(name: Name, request: RequestOf<Name>): Promise<ResultOf<Name>> {
    const outcome = await this.#threadFor(request.path).call({ name, request });
    if ('value' in outcome) return outcome.value as ResultOf<Name>;
    throw 'bug' in outcome ? outcome.bug : new Fault(outcome.kind, outcome.message);
  }

  stop(): void {
    for (const thread of this.#threads.values()) thread.stop();
  }

  #threadFor(path: string): FileThread {
    const mount = mountOf(path);
    let thread = this.#threads.get(mount);
    if (thread === undefined) {
      thread = new FileThread();
      this.#threads.set(mount, thread);
    }
    return thread;
  }
}
