import { parentPort } from 'node:worker_threads';
import { type FileOperation, runFileOperations } from './file-operations.ts';

parentPort?.on('message', (batch: FileOperation[]) => parentPort?.postMessage(runFileOperations(batch)));
