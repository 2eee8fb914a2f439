import { parentPort, workerData } from 'node:worker_threads';
import { ThreadMemory } from './batch.ts';
import { type FileOperation, runFileOperations } from './file-operations.ts';

const memory = new ThreadMemory(workerData);
parentPort?.on('message', (list: FileOperation[]) => parentPort?.postMessage(runFileOperations(list, memory)));
