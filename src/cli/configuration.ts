import { resolve } from 'node:path';
import type { Command } from 'commander';

/** `-c FILE`, else DROPGATE_CONFIG, else config/dropgate.yaml. */
export function configFile(command: Command): string {
  const { config } = command.optsWithGlobals<{ config?: string }>();
  return resolve(config ?? (process.env.DROPGATE_CONFIG || 'config/dropgate.yaml'));
}
