import type { Command } from 'commander';
import { Fault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { loadSettings } from '../../config/load.ts';
import type { Settings } from '../../model/settings.ts';
import { channelFor } from '../../notify/channels.ts';
import { tryChannel } from '../../notify/try-channel.ts';
import { addAudit } from '../../store/add-audit.ts';
import { retryNotifications } from '../../store/events/outbox.ts';
import { openStore } from '../../store/open-store.ts';
import { configFile } from '../configuration.ts';
import { userName } from '../connect.ts';
import { printJson } from '../output.ts';

export function define(command: Command): void {
  command
    .description('Test a notification channel, or send failed notifications again.')
    .addHelpText('after', '\nExample:\n  dropgate notify test ops');
  command
    .command('test')
    .description('Send one test message now, and say why if it does not get through. No dropgate need run.')
    .argument('<name>', 'a channel under "notify", or a mail address')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  dropgate notify test ops')
    .action(async (name: string, { json = false }) => testChannel(await loadSettings(configFile(command)), name, json));
  command
    .command('retry')
    .description('Queue the notifications that have failed for good once more.')
    .argument('[name]', 'only those for this channel or mail address')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  dropgate notify retry ops')
    .action(async (name: string | undefined, { json = false }) => {
      const count = await retry(await loadSettings(configFile(command)), name);
      if (json) printJson({ queued: count });
      else if (count > 0) console.log(`Queued ${plural(count, 'notification')} again.`);
      else console.log(`No notification${name === undefined ? '' : ` for ${printable(name)}`} has failed.`);
    });
}

async function testChannel(settings: Settings, name: string, json: boolean): Promise<void> {
  const { place, error, sentence } = await tryChannel(settings, name, `${userName()} ran "dropgate notify test".`);
  if (error) process.exitCode = 1;
  if (json) printJson({ name, place, sent: !error, error });
  else if (error) console.error(printable(`dropgate: ${sentence}`));
  else console.log(printable(sentence));
}

async function retry(settings: Settings, name: string | undefined): Promise<number> {
  if (settings.core) {
    throw new Fault(
      'invalid',
      `The core at ${new URL(settings.core.url).host} sends the notifications. Run this there.`,
    );
  }
  const store = await openStore(settings, { create: false });
  try {
    return await store.transaction(async (tx) => {
      const count = await retryNotifications(tx, name);
      if (count > 0) await addAudit(tx, userName(), 'notify-retry', plural(count, 'notification'));
      // With nothing to send, the name may be misspelt; this says so.
      else if (name !== undefined) channelFor(name, settings);
      return count;
    });
  } finally {
    await store.close();
  }
}
