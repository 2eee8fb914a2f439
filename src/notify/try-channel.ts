import { isFault } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { ChannelSettings, Settings } from '../model/settings.ts';
import { channelFor, placeOf, sendMessage } from './channels.ts';
import { engineIdOf } from './engine-id.ts';
import { singleMessage } from './message.ts';

export interface ChannelTrial {
  place: string;
  error?: string;
  /** What happened, for people. */
  sentence: string;
}

/** Sends one test message. `cause` is its first sentence, and says who asked for it. */
export async function tryChannel(settings: Settings, name: string, cause: string): Promise<ChannelTrial> {
  const channel = channelFor(name, settings);
  const place = placeOf(channel);
  const body = `${cause} Nothing is wrong.`;
  const item = { time: Date.now(), title: 'TestNotification', subject: 'Test notification', body };
  try {
    const message = singleMessage(settings.node, { ...item, fields: {}, fault: false });
    await sendMessage(channel, message, scrubber(settings.secrets));
    return { place, sentence: `Sent a test message to ${name} at ${place}.${remarkOn(channel, settings.node)}` };
  } catch (error) {
    if (!isFault(error)) throw error;
    return { place, error: error.message, sentence: `Cannot notify ${name}: ${error.message}` };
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
