import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Fault, systemFault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';

// A signal has no answer, so the service leaves one in the folder that systemd gives to the unit. Only the running
// program can judge: a variable that was added to its environment file is known to all but itself.

const PATIENCE_MS = 60_000;

function verdictFile(): string | undefined {
  const [folder] = process.env.RUNTIME_DIRECTORY?.split(':') ?? [];
  return folder ? join(folder, 'reload-verdict') : undefined;
}

/** `refusal` is undefined if the configuration was loaded. */
export async function leaveVerdict(refusal: string | undefined): Promise<void> {
  const file = verdictFile();
  if (file === undefined) return;
  await writeFile(`${file}.new`, refusal ?? '', { mode: 0o600 });
  await rename(`${file}.new`, file);
}

/** Has the unit's main process load its configuration again. Throws the reason if it does not. */
export async function reloadService(): Promise<void> {
  const file = verdictFile();
  const pid = Number(process.env.MAINPID);
  if (file === undefined || !(pid > 0)) {
    throw new Fault('invalid', 'This is for systemd to run. Use "systemctl reload dropgate", or send SIGHUP.');
  }
  try {
    await rm(file, { force: true });
    process.kill(pid, 'SIGHUP');
  } catch (error) {
    throw systemFault(error, `ask process ${pid} to reload`);
  }
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await pause(50)) {
    const verdict = await readFile(file, 'utf8').catch(() => undefined);
    if (verdict === '') return;
    if (verdict !== undefined) throw new Fault('invalid', verdict);
  }
  throw new Fault('unavailable', `Process ${pid} has not said within a minute whether it has reloaded.`);
}
