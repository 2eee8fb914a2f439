import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { Fault, isFault, messageOf } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import type { Log } from '../../base/log.ts';
import { type Loop, pause, startPolling } from '../../base/loop.ts';
import { liveScrubber } from '../../base/secrets.ts';
import type { Settings } from '../../model/settings.ts';
import { channelFor, sendMessage } from '../../notify/channels.ts';
import { PartlySent, subjectOf } from '../../notify/message.ts';
import { waitingRecipients } from '../../store/events/outbox.ts';
import type { Store } from '../../store/sql.ts';
import { extendLease, finishMessage, type Sending } from './finish-message.ts';
import { takeNextMessage } from './next-message.ts';
import { resolveAlerts } from './open-alerts.ts';

const POLL_MS = 250;
const ALERTS_EVERY_MS = 2000;
/** How long a message that is under way may hold up a stop. It is sent again after the next start. */
const STOP_WAIT_MS = 2000;
const HOLDER_WAIT_MS = 300_000;
const RECORD_AGAIN_MS = 1000;
const DIGEST_MS_WITHOUT_CHANNEL = 60_000;

interface NotifierOptions {
  store: Store;
  settings: () => Settings;
  log: Log;
  onError(error: unknown): void;
}

/**
 * Sends the stored notifications: one message at a time for each recipient, and recipients side by side.
 * `idle` sends all that is due, digests too, and resolves without waiting for retries.
 */
export function startNotifier({ store, settings, log, onError }: NotifierOptions): Loop & { idle(): Promise<void> } {
  const sender = randomUUID();
  const scrub = liveScrubber(settings);
  const serving = new Map<string, Promise<void>>();
  const passedOn = new Map<string, { id: string; until: number }>();
  const cutOff = new AbortController();
  let stopping = false;
  let alertsAt = Number.NEGATIVE_INFINITY;

  function serve(recipient: string, flush: boolean): Promise<void> {
    const served = sendAllDue(recipient, flush)
      .catch(onError)
      .finally(() => serving.delete(recipient));
    serving.set(recipient, served);
    return served;
  }

  async function sendAllDue(recipient: string, flush: boolean): Promise<void> {
    while (!stopping) {
      const { node, queue } = settings();
      const digestMs = digestMsFor(recipient, settings());
      const message = await takeNextMessage(store, {
        recipient,
        sender,
        node,
        digestMs,
        leaseMs: queue.leaseMs,
        flush,
      });
      if (!message) return;
      const sending = { recipient, sender, message };
      if (isForAnotherHost(sending)) return store.transaction((tx) => extendLease(tx, sending, 0));
      const fault = await whileLeased(sending, queue.leaseMs, () => send(sending));
      if (fault?.retryable && cutOff.signal.aborted) return store.transaction((tx) => extendLease(tx, sending, 0));
      const waitMs = await record(sending, fault);
      const fields = { recipient, id: message.id, count: message.count };
      if (!fault) log.info(fields, `Notified ${recipient}: ${subjectOf(message)}`);
      if (fault instanceof PartlySent) log.warn(fields, `Notified ${recipient} in part: ${fault.message}.`);
      if (fault && waitMs !== undefined) {
        return log.warn(fields, `Cannot notify ${recipient}: ${fault.message}. Next try in ${formatDuration(waitMs)}.`);
      }
    }
  }

  /** Of several cores, the one that has the attachment should send it. If that one has gone, the mail goes without. */
  function isForAnotherHost({ recipient, message: { id, attachment } }: Sending): boolean {
    if (attachment?.is !== 'kept' || attachment.host === hostname() || existsSync(attachment.path)) return false;
    if (passedOn.get(recipient)?.id !== id) passedOn.set(recipient, { id, until: performance.now() + HOLDER_WAIT_MS });
    return performance.now() < (passedOn.get(recipient)?.until ?? 0);
  }

  async function send({ recipient, message }: Sending): Promise<Fault | undefined> {
    try {
      await sendMessage(channelFor(recipient, settings()), message, scrub, cutOff.signal);
      return undefined;
    } catch (error) {
      return isFault(error) ? error : new Fault('unavailable', scrub(messageOf(error)));
    }
  }

  async function whileLeased<Result>(sending: Sending, leaseMs: number, work: () => Promise<Result>): Promise<Result> {
    const renewal = setInterval(() => {
      store.transaction((tx) => extendLease(tx, sending, leaseMs), { durable: false }).catch(onError);
    }, leaseMs / 4);
    return work().finally(() => clearInterval(renewal));
  }

  /** Insists, because a message that got through and is not recorded would be sent again. */
  async function record(sending: Sending, fault: Fault | undefined): Promise<number | undefined> {
    for (;;) {
      try {
        return await store.transaction((tx) => finishMessage(tx, sending, fault, settings()));
      } catch (error) {
        if (stopping) throw error;
        onError(error);
        await pause(RECORD_AGAIN_MS, cutOff.signal);
      }
    }
  }

  async function resolveEndedAlerts(): Promise<void> {
    alertsAt = performance.now();
    for (const { name, format } of Object.values(settings().notify)) {
      if (format === 'pagerduty') await resolveAlerts(store, name);
    }
  }

  async function flushAll(): Promise<void> {
    const flushed = (await waitingRecipients(store)).map(async (recipient) => {
      while (serving.has(recipient)) await serving.get(recipient);
      await serve(recipient, true);
    });
    await Promise.all(flushed);
  }

  const loop = startPolling(
    POLL_MS,
    async () => {
      if (performance.now() - alertsAt >= ALERTS_EVERY_MS) await resolveEndedAlerts();
      for (const recipient of await waitingRecipients(store)) if (!serving.has(recipient)) serve(recipient, false);
    },
    onError,
  );

  return {
    wake: loop.wake,
    async idle() {
      await flushAll();
      // Sending may have queued more: an address that was put off, or the end of an alert.
      await resolveEndedAlerts();
      await flushAll();
    },
    async stop() {
      stopping = true;
      const timer = setTimeout(() => cutOff.abort(), STOP_WAIT_MS);
      await loop.stop();
      await Promise.all(serving.values());
      clearTimeout(timer);
    },
  };
}

function digestMsFor(recipient: string, settings: Settings): number {
  try {
    return channelFor(recipient, settings).digestMs;
  } catch {
    // Sending will fail and say why; a storm should be a few such failures, not a thousand.
    return DIGEST_MS_WITHOUT_CHANNEL;
  }
}
