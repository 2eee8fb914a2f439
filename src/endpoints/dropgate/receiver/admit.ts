import type { TLSSocket } from 'node:tls';
import { Fault } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import type { SenderSettings } from '../../../model/settings.ts';
import { Link } from '../link.ts';
import {
  type Ability,
  decode,
  Frame,
  helloShape,
  MOST_FRAME_BYTES,
  PROTOCOL_VERSION,
  type Welcome,
} from '../messages.ts';
import { type Peer, peerOf, recognise } from './recognise.ts';
import { type Services, serve } from './session.ts';

const SILENCE_MS = 180_000;
const MOST_HELLO_BYTES = 4096;
const CONNECTIONS_PER_SENDER = 64;

export interface Admission {
  link: Link;
  /** When the link has closed, and all its work and records are done. */
  ended: Promise<void>;
}

/** Greets one connection and serves it if it is a sender's. `counts` holds each sender's open connections. */
export function admit(
  services: Services,
  socket: TLSSocket,
  counts: Map<string, number>,
  onWelcome: () => void,
): Admission {
  const { settings, records } = services;
  const peer = peerOf(socket);
  const link = new Link(socket);
  link.mostFrameBytes = MOST_HELLO_BYTES;
  link.pausesWhenStuffed = true;
  let recorded: Promise<void> | undefined;

  function turnAway(fault: Fault): Promise<void> {
    link.sendJson(Frame.fault, 0, { kind: fault.kind, message: fault.message });
    return link.close(fault);
  }

  /** Recorded first, so that whoever hears of a refusal finds it in this node's history. */
  function refuse(message: string): Fault {
    const fault = new Fault('refused', message);
    link.onFrame = () => {};
    recorded ??= records.stranger(peer.address, peer.fingerprint, message).then(() => turnAway(fault));
    return fault;
  }

  async function welcome(first: SenderSettings, timeoutMs: number, can: Ability[]): Promise<void> {
    const { name, allow, maxSize } = first;
    let seen = settings();
    let sender: SenderSettings | undefined = first;
    const currentSender = (): SenderSettings | Fault => {
      if (settings() !== seen) {
        seen = settings();
        sender = recognise(peer, seen);
      }
      return sender?.name === name ? sender : refuse(`${name} was taken out of receive.from while it was connected.`);
    };
    onWelcome();
    link.mostFrameBytes = MOST_FRAME_BYTES;
    link.keepAlive(Math.max(SILENCE_MS, Math.min(timeoutMs, 20 * SILENCE_MS)), timeoutMs);
    link.sendJson(Frame.result, 0, {
      version: PROTOCOL_VERSION,
      node: seen.node,
      allow,
      maxSize,
      can,
    } satisfies Welcome);
    counts.set(name, (counts.get(name) ?? 0) + 1);
    await serve(services, link, can, currentSender);
    counts.set(name, (counts.get(name) ?? 1) - 1);
  }

  const ended = new Promise<void>((resolve) => {
    link.onClose = () => resolve();
    link.onFrame = (type, _id, payload) => {
      const sender = recognise(peer, settings());
      if (type === Frame.abort) {
        const who = sender?.name ?? 'It';
        return void refuse(
          `${who} does not trust this node's certificate. Give it the output of "dropgate fingerprint".`,
        );
      }
      const { versions, timeoutMs, can } = decode(helloShape, payload);
      if (!sender) refuse(whyUnknown(peer));
      else if (!versions.includes(PROTOCOL_VERSION)) {
        refuse(`${sender.name} does not speak version ${PROTOCOL_VERSION} of the protocol. Upgrade the older node.`);
      } else if ((counts.get(sender.name) ?? 0) >= CONNECTIONS_PER_SENDER) {
        void turnAway(new Fault('unavailable', `${sender.name} has ${CONNECTIONS_PER_SENDER} connections already.`));
      } else resolve(welcome(sender, timeoutMs, can));
    };
  });
  return { link, ended: ended.then(() => recorded) };
}

function whyUnknown({ fingerprint, commonName = '', expiresAt = Number.POSITIVE_INFINITY }: Peer): string {
  if (fingerprint === undefined) return 'The sender showed no certificate.';
  const wayOut =
    expiresAt < Date.now()
      ? `Its certificate expired at ${new Date(expiresAt).toISOString()}. Renew it.`
      : 'To let it in, add one on the receiving node.';
  const name = printable(commonName.slice(0, 64));
  return `No entry under receive.from accepts the key ${fingerprint}, which calls itself "${name}". ${wayOut}`;
}
