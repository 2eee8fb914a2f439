import type { Command } from 'commander';
import { defineQueueCommand } from '../queue-command.ts';

export function define(command: Command): void {
  defineQueueCommand(command, 'release', 'Let held Processes run. For a retained Process, run a copy of it.');
}
