import { isFault } from '../../base/fault.ts';
import { scrubber } from '../../base/secrets.ts';
import type { Run } from '../run/run.ts';

/** A command may print its password. It is masked in what the step leaves, before any of that is stored or logged. */
export async function maskingSecrets(run: Run, secrets: string[], step: Promise<void>): Promise<void> {
  const scrub = scrubber(secrets);
  try {
    await step;
  } catch (error) {
    if (isFault(error)) error.message = scrub(error.message);
    throw error;
  } finally {
    for (const record of run.steps) {
      record.message &&= scrub(record.message);
      record.output &&= scrub(record.output);
    }
  }
}
