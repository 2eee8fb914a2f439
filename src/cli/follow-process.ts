import type { EntryDetail, Operations } from '../api/operations.ts';
import { isFault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { runsQueue } from '../operations/explain-wait.ts';
import { awaitProcess, type Outcome } from './await-process.ts';
import { describeStep, indented } from './describe-entry.ts';
import { progressLine } from './progress-line.ts';

/** Waits for a Process, and shows its progress and, unless `quiet`, each step that ends. */
export async function followProcess(
  operations: Operations,
  number: number,
  { timeoutMs, quiet, signal }: { timeoutMs: number; quiet?: boolean; signal: AbortSignal },
): Promise<Outcome> {
  const line = progressLine(process.stderr);
  let stepsShown = 0;
  let lastFault = '';
  function showSteps(entry: EntryDetail | undefined): void {
    for (const step of quiet ? [] : (entry?.steps.slice(stepsShown) ?? [])) {
      line.clear();
      console.log(
        [`  ${printable(describeStep(step))}`, ...(step.output ? indented(step.output, '  | ') : [])].join('\n'),
      );
      stepsShown++;
    }
  }
  const outcome = await awaitProcess(operations, number, {
    timeoutMs,
    signal,
    onLook(entry) {
      showSteps(entry);
      line.show(entry.progress ?? entry.why ?? 'Running');
    },
    onFault(fault) {
      line.clear();
      if (fault !== lastFault) console.error(`Still waiting. ${printable(fault)}`);
      lastFault = fault;
    },
  }).finally(line.clear);
  showSteps(outcome.entry);
  return outcome;
}

export async function tellIfUnattended(operations: Operations): Promise<void> {
  const status = await operations.status().catch(ignoreFault);
  if (status && !status.members.some(runsQueue))
    console.error('No dropgate is running. The Process is kept until one does.');
}

/** For a look after a submit. Were its fault to fail the command, a script would submit the Process a second time. */
export function ignoreFault(error: unknown): undefined {
  if (!isFault(error)) throw error;
}
