import type { Command } from 'commander';
import { defineQueueCommand } from '../queue-command.ts';

export function define(command: Command): void {
  defineQueueCommand(
    command,
    'cancel',
    'End Processes, whether they wait or run. Their finished steps are not undone.',
  );
}
