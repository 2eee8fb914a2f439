import { access } from 'node:fs';
import type { Command } from 'commander';
import { Fault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { system } from '../../base/system.ts';
import { isUnderSystemd, notifySystemd, watchdogMs } from '../../service/notify-systemd.ts';
import { leaveVerdict } from '../../service/reload-verdict.ts';
import { feedWatchdog } from '../../service/watchdog.ts';
import type { Running } from '../../wiring/dropgate.ts';
import { configFile } from '../configuration.ts';
import { tuneEngine } from '../tune-engine.ts';

/** npm passes on the Ctrl-C that the terminal has already sent; that is not a second one. */
const SAME_SIGNAL_MS = 500;
const FILE_THREADS = 32;

export function define(command: Command): void {
  command
    .description(
      'Watch and deliver until stopped. Ctrl-C or SIGTERM stops cleanly; SIGHUP loads the configuration again.',
    )
    .option('--once', 'handle what is there, wait for it and exit; status 1 if anything failed or is left')
    .option('--dry-run', 'show what would go where, change nothing and exit')
    .option('--json', 'with --dry-run, print JSON')
    .option('-v, --verbose', 'log every detail')
    .addHelpText('after', '\nExample:\n  dropgate run --once -c /etc/dropgate/dropgate.yaml')
    .allowExcessArguments()
    .action(async (options: { once?: boolean; verbose?: boolean; dryRun?: boolean; json?: boolean }) => {
      const advice = 'Name a configuration with "-c FILE". To run a Process, use "dropgate submit FILE".';
      if (command.args.length > 0) throw new Fault('invalid', `"run" takes no file. ${advice}`);
      if (options.json && !options.dryRun) throw new Fault('invalid', '--json needs --dry-run.');
      if (!options.dryRun) return runConfiguration(configFile(command), options);
      const [{ loadConfig }, { printDryRun }] = await Promise.all([
        import('../../config/load.ts'),
        import('../dry-run.ts'),
      ]);
      await printDryRun(await loadConfig(configFile(command)), options.json === true);
    });
}

export async function runConfiguration(
  file: string,
  { once, verbose }: { once?: boolean; verbose?: boolean },
): Promise<void> {
  linuxCalls()?.limitHeaps(2);
  widenThreadPool();
  let running: Running | undefined;
  let signalledAt: number | undefined;
  system.onStop(() => {
    if (!running) process.exit(once ? 1 : 0);
    signalledAt ??= performance.now();
    notifySystemd('STOPPING=1');
    running.stop(performance.now() - signalledAt > SAME_SIGNAL_MS ? 'now' : 'gently');
  });
  system.onReload(async () => {
    const refusal = await running?.reload();
    if (isUnderSystemd) await leaveVerdict(refusal).catch(running?.report);
  });
  const feed = (): void => notifySystemd('WATCHDOG=1');
  if (watchdogMs > 0) feedWatchdog(watchdogMs, async () => running?.check(), feed);
  // A start that lasted until the database is back would hold up the boot, and be ended by systemd.
  const onWaiting = tellReady;

  const { runDropgate } = await import('../../wiring/dropgate.ts');
  running = await runDropgate({ configFile: file, once, verbose, onWaiting });
  // An unattended agent reports a stray error and goes on: what it has promised rests on the store alone.
  process.on('unhandledRejection', running.report);
  process.on('uncaughtException', running.report);
  try {
    await running.ready;
  } catch (error) {
    process.off('unhandledRejection', running.report).off('uncaughtException', running.report);
    await running.ended.catch(() => {});
    throw error;
  }
  tuneEngine();
  tellReady('Watching');
  // Shown to a person only: whoever has the link is an administrator, so it stays out of logs.
  if (!once && (process.stdout.isTTY || process.env.npm_lifecycle_event === 'start')) {
    const link = await running.signInLink().catch(running.report);
    if (link) console.error(`\n  Console (one-time link): ${link}\n`);
  }
  const { trouble } = await running.ended;
  // A call that hangs on a dead mount would keep the program alive.
  process.exit(trouble.length > 0 ? 1 : 0);
}

function tellReady(status: string): void {
  notifySystemd('READY=1', status);
  system.tellReady();
}

/** Each call on a mount that hangs keeps one of Node's file threads, and by default there are only four. */
function widenThreadPool(): void {
  if (process.env.UV_THREADPOOL_SIZE !== undefined) return;
  process.env.UV_THREADPOOL_SIZE = String(FILE_THREADS);
  // The first call starts the pool. Commands of Processes need not inherit the setting.
  access('.', () => {});
  delete process.env.UV_THREADPOOL_SIZE;
}
