import { messageOf } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { startLoop } from '../base/loop.ts';
import { liveScrubber } from '../base/secrets.ts';
import type { Config } from '../config/config.ts';
import { channelFor, sendMessage } from '../notify/channels.ts';
import { type Message, PartlySent, singleMessage } from '../notify/message.ts';

/** One failed call stays among the problems for a few seconds, and is no pause. */
const LASTING_MS = 7000;
/** A store that comes and goes is one pause, not a message each time. */
const OVER_MS = 60_000;

interface AlarmOptions {
  config: () => Config;
  /** Why work is paused now. */
  problems(): string[];
  log: Log;
  pollMs?: number;
}

interface Pause {
  seenAt: number;
  message?: Message;
  told: Set<string>;
  nextTryAt: number;
}

/**
 * Notifications wait in the store, so none could tell that the store itself is full or away. This sends one message
 * for each such pause straight to those whom an AgentError would reach.
 */
export function startPauseAlarm({ config, problems, log, pollMs = 1000 }: AlarmOptions): { stop(): void } {
  const scrub = liveScrubber(() => config().settings);
  const stopping = new AbortController();
  let pause: Pause | undefined;

  async function pass(): Promise<void> {
    const [contents] = problems();
    const now = performance.now();
    if (pause && now - pause.seenAt > (pause.message ? OVER_MS : LASTING_MS)) pause = undefined;
    if (contents === undefined) return;
    pause ??= { seenAt: now, told: new Set(), nextTryAt: now + LASTING_MS };
    pause.seenAt = now;
    if (now < pause.nextTryAt) return;
    await tell(pause, contents);
    // A channel that hangs must not make the pause look as if it had ended meanwhile.
    pause.seenAt = performance.now();
    pause.nextTryAt = pause.seenAt + config().settings.retry.short.waitMs;
  }

  async function tell(current: Pause, contents: string): Promise<void> {
    const { settings, rules } = config();
    const event = { title: 'AgentError', contents, source: 'dropgate', fault: true };
    const decision = rules.decideEvent(event);
    const recipients = new Set(decision.kind === 'act' ? decision.action.notify?.to : []);
    const item = { time: Date.now(), title: event.title, subject: contents, body: contents, fields: {}, fault: true };
    current.message ??= singleMessage(settings.node, item);
    const { message, told } = current;
    const send = async (recipient: string): Promise<void> => {
      try {
        await sendMessage(channelFor(recipient, settings), message, scrub, stopping.signal);
        told.add(recipient);
        log.info({ recipient }, `Notified ${recipient} that work is paused`);
      } catch (error) {
        if (error instanceof PartlySent) told.add(recipient);
        if (!stopping.signal.aborted) log.warn({ recipient }, `Cannot notify ${recipient}: ${messageOf(error)}`);
      }
    };
    await Promise.all([...recipients].filter((recipient) => !told.has(recipient)).map(send));
  }

  const loop = startLoop(pollMs, pass, (error) => log.error({}, `Cannot tell of the pause: ${messageOf(error)}`));
  return {
    stop() {
      stopping.abort();
      void loop.stop();
    },
  };
}
