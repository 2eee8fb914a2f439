import { resolve } from 'node:path';
import type { Command } from 'commander';
import { pathArgument } from './path-argument.ts';

/** `-c FILE`, else DROPGATE_CONFIG, else config/dropgate.yaml. */
export function configFile(command: Command): string {
  const { config } = command.optsWithGlobals<{ config?: string }>();
  return resolve(pathArgument(config ?? (process.env.DROPGATE_CONFIG || 'config/dropgate.yaml')));
}
