import type { Submitted } from '../../api/operations.ts';
import { formatProblem, ProblemsError } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { SubmitCommand, Written } from '../../language/direct/command.ts';
import { placeInScript, SCRIPT } from '../../language/direct/script.ts';
import { followProcess, tellIfUnattended } from '../follow-process.ts';
import { submitFile } from '../process-file.ts';
import { foldedCode } from './link.ts';
import { messageId } from './reports.ts';
import type { Session } from './session.ts';

export async function runSubmit(command: SubmitCommand, written: Written, session: Session): Promise<number> {
  const { operations, terse, tagNumbers, waiting } = session;
  const { number, warnings } = await submit(command, written, session);
  for (const warning of warnings) console.error(formatProblem(warning));
  console.log(`Process Submitted, Process Number = ${number}`);
  if (tagNumbers) console.log(`_CDPNUM_ ${number}`);
  await tellIfUnattended(operations);
  if (command.maxDelayMs === undefined) return 0;
  const { entry, code, message } = await followProcess(operations, number, {
    timeoutMs: command.maxDelayMs,
    quiet: terse,
    signal: waiting.signal,
  });
  console.log(`Return code = ${code}`);
  if (code === 0) console.log(`Message id = ${messageId('PRED', code)}`);
  else console.error(printable(message));
  return session.foldsCodes && entry?.state === 'failed' ? foldedCode(code) : code;
}

async function submit(
  { process, options, symbols }: SubmitCommand,
  written: Written,
  { operations }: Session,
): Promise<Submitted> {
  if ('file' in process) return submitFile(operations, { file: process.file, options, symbols });
  try {
    const submitted = await operations.submit({ file: SCRIPT, text: process.text, options, symbols });
    return { ...submitted, warnings: placeInScript(submitted.warnings, written, process.at) };
  } catch (error) {
    throw error instanceof ProblemsError
      ? new ProblemsError(placeInScript(error.problems, written, process.at))
      : error;
  }
}
