import type { Command } from 'commander';
import { Fault, isFault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { scrubber } from '../../base/secrets.ts';
import { loadSettings } from '../../config/load.ts';
import type { ChannelSettings, Settings } from '../../model/settings.ts';
import { channelFor, placeOf, sendMessage } from '../../notify/channels.ts';
import { engineIdOf } from '../../notify/engine-id.ts';
import { type Message, singleMessage } from '../../notify/message.ts';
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
  const channel = channelFor(name, settings);
  const place = placeOf(channel);
  const error = await sendMessage(channel, testMessage(settings.node), scrubber(settings.secrets)).catch((fault) => {
    if (isFault(fault)) return fault.message;
    throw fault;
  });
  if (error) process.exitCode = 1;
  if (json) printJson({ name, place, sent: !error, error });
  else if (error) console.error(printable(`dropgate: Cannot notify ${name}: ${error}`));
  else {
    console.log(printable(`Sent a test message to ${name} at ${place}.${remarkOn(channel, settings.node)}`));
  }
}

function remarkOn(channel: ChannelSettings, node: string): string {
  const { url, format, inform, user } = channel;
  if (format === 'teams') return ' Teams answers before its workflow has run, so look for it there.';
  if (format === 'pagerduty') return ' It opens an alert there, for you to resolve.';
  if (url.startsWith('syslog')) return ' Syslog gives no receipt, so look for it there.';
  if (!url.startsWith('snmp') || inform) return '';
  const engine = user === undefined ? '' : ` The receiver must know the engine id 0x${engineIdOf(channel, node)}.`;
  return ` A trap gives no receipt, so look for it there.${engine}`;
}

function testMessage(node: string): Message {
  const body = `${userName()} ran "dropgate notify test". Nothing is wrong.`;
  const item = { time: Date.now(), title: 'TestNotification', subject: 'Test notification', body };
  return singleMessage(node, { ...item, fields: {}, fault: false });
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
