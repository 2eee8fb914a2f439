import { type Command, Option } from 'commander';
import type { StopMode } from '../../api/types.ts';
import { plural } from '../../base/format.ts';
import { awaitStop } from '../await-stop.ts';
import { withOperations } from '../connect.ts';
import { printJson } from '../output.ts';

const whenItStops: Record<StopMode, string> = {
  processes: 'once the running Processes have ended',
  steps: 'once the running steps have ended',
  now: 'now',
};

export function define(command: Command): void {
  command
    .description(
      'Stop the dropgates on this host once their running Processes have ended. The next start goes on from there.',
    )
    .option('--steps', 'stop once the running steps have ended')
    .addOption(new Option('--now', 'interrupt the running steps').conflicts('steps'))
    .option('--no-wait', 'ask them to stop, and return at once')
    .option('--json', 'print a JSON object')
    .addHelpText('after', '\nExample:\n  dropgate stop --steps')
    .action(({ steps, now, wait, json }: { steps?: boolean; now?: boolean; wait: boolean; json?: boolean }) =>
      withOperations(
        command,
        async (operations, settings) => {
          const say = json ? () => {} : console.log;
          const mode = now ? 'now' : steps ? 'steps' : 'processes';
          const members = await operations.stop(mode);
          const where = settings.core ? `at ${settings.core.url}` : 'on this host';
          if (members.length === 0) say(`No dropgate is running ${where}.`);
          else say(`Stopping ${plural(members.length, 'dropgate')} ${where} ${whenItStops[mode]}.`);
          if (wait && members.length > 0) {
            await awaitStop(operations, settings, members);
            say('Stopped.');
          }
          if (json) printJson({ mode, members });
        },
        { readOnly: true },
      ),
    );
}
