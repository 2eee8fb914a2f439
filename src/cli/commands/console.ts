import type { Command } from 'commander';
import { type LinkRole, signInUrl } from '../../api/routes.ts';
import { Fault } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../model/settings.ts';
import { createSignInLink, LINK_LIFETIME_MS, LONGEST_LINK_LIFETIME_MS } from '../../server/sign-in.ts';
import { listMembers } from '../../store/members.ts';
import { openStore } from '../../store/open-store.ts';
import { configFile } from '../configuration.ts';
import { userName } from '../connect.ts';
import { choice, duration } from '../option-values.ts';
import { printJson } from '../output.ts';

interface Options {
  role?: LinkRole;
  valid?: number;
  json?: boolean;
}

interface Link {
  url: string;
  role: string;
  expiresAt: number;
}

export function define(command: Command): void {
  command
    .option(
      '--role <role>',
      'viewer, operator or admin (default: admin; with "core", the token\'s role)',
      choice<LinkRole>(['viewer', 'operator', 'admin']),
    )
    .option('--valid <time>', 'how long the link can be used, up to 7d (default: 15m)', duration)
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  dropgate console --role viewer --valid 1h')
    .action(async ({ role, valid = LINK_LIFETIME_MS, json }: Options) => {
      if (valid < 1000 || valid > LONGEST_LINK_LIFETIME_MS) {
        throw new Fault('invalid', '--valid must be from 1s to 7d.');
      }
      const settings = await loadSettings(configFile(command), { logins: false });
      const lifetimeMs = Math.round(valid);
      const link = await (settings.core
        ? askCore(settings.core, role, lifetimeMs)
        : makeLink(settings, role ?? 'admin', lifetimeMs));
      if (json) return printJson(link);
      console.log(link.url);
      console.error(`This link signs one browser in as ${link.role}, once, within ${formatDuration(valid)}.`);
    });
}

async function askCore(
  core: NonNullable<Settings['core']>,
  asked: LinkRole | undefined,
  lifetimeMs: number,
): Promise<Link> {
  const { connect } = await import('../../client/connection.ts');
  const { secret, role, expiresAt } = await connect(core)('createLink', { role: asked, lifetimeMs });
  return { url: signInUrl(core.url, secret), role, expiresAt };
}

async function makeLink(settings: Settings, role: LinkRole, lifetimeMs: number): Promise<Link> {
  const store = await openStore(settings, { create: true });
  try {
    const url = await createSignInLink(store, settings, { actor: `console:${userName()}`, role, lifetimeMs });
    if (!(await listMembers(store)).some((member) => member.serving)) {
      console.error('No dropgate is serving the console now. The link works once "dropgate run" has started.');
    }
    return { url, role, expiresAt: Date.now() + lifetimeMs };
  } finally {
    await store.close();
  }
}
