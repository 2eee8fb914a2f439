import type { Command } from 'commander';
import { defineQueueCommand } from '../queue-command.ts';

export function define(command: Command): void {
  defineQueueCommand(command, 'hold', 'Hold Processes until they are released.');
}
