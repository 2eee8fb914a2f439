import { existsSync } from 'node:fs';
import type { Operations, SubmitRequest, Submitted } from '../api/operations.ts';
import { Fault, isFault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { readWrittenFile } from '../base/text.ts';
import { pathArgument } from './path-argument.ts';

/** Submits the file at this path or, if there is none, the Process of that name in the library. */
export async function submitFile(operations: Operations, request: Omit<SubmitRequest, 'text'>): Promise<Submitted> {
  const file = pathArgument(request.file);
  if (existsSync(file)) {
    const { text, warnings } = readWrittenFile(file);
    const submitted = await operations.submit({ ...request, file, text });
    return { ...submitted, warnings: [...warnings, ...submitted.warnings] };
  }
  try {
    return await operations.submit(request);
  } catch (error) {
    if (!isFault(error, 'missing')) throw error;
    throw new Fault('invalid', `There is no file ${printable(file)}. ${error.message}`);
  }
}
