import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { printable } from '../base/names.ts';
import type { Address, ChannelSettings } from '../model/settings.ts';
import { addressOf, trustedAuthorities } from './connection.ts';
import { isoTime, type Message, subjectOf } from './message.ts';

const NAMED_FACILITIES = 'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp'.split(' ');
const FIRST_LOCAL_FACILITY = 16;
const SEVERITY = { error: 3, notice: 5 };
/** The sizes that every receiver should take, by RFC 5426 and RFC 5425. */
const MOST_BYTES = { datagram: 2048, stream: 8192 };
const REFUSAL_WAIT_MS = 20;
const CLOSE_WAIT_MS = 1000;

export async function sendSyslog(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  const url = new URL(channel.url);
  const secure = url.protocol === 'syslog+tls:';
  const address = addressOf(url, secure ? 6514 : 514);
  if (url.protocol === 'syslog:') return sendDatagram(address, record(channel, message, MOST_BYTES.datagram));
  const text = record(channel, message, MOST_BYTES.stream);
  const servername = isIP(address.host) ? undefined : address.host;
  const socket = secure
    ? connectTls({ ...address, servername, ca: await trustedAuthorities(channel) })
    : connect(address);
  socket.on('error', () => {});
  try {
    await once(socket, secure ? 'secureConnect' : 'connect', { signal });
    // TLS receivers must count octets; over plain TCP, a line is what all of them understand.
    await sendAndClose(socket, secure ? `${Buffer.byteLength(text)} ${text}` : `${text}\n`, signal);
  } finally {
    socket.destroy();
  }
}

/** RFC 5424, on one line, so that no name can forge a second record. */
function record(channel: ChannelSettings, message: Message, mostBytes: number): string {
  const { count, items, fault, node } = message;
  const { time, title, body, subject } = items[0];
  const priority = facilityNumber(channel.facility ?? 'daemon') * 8 + (fault ? SEVERITY.error : SEVERITY.notice);
  const kind = count === 1 ? token(title, 32) : 'Digest';
  const head = `<${priority}>1 ${isoTime(time)} ${token(node, 255)} dropgate ${process.pid} ${kind} - `;
  const single = body.trim() === '' ? subject : `${title}: ${body.trim()}`;
  const text = count === 1 ? printable(single) : subjectOf(message);
  // The mark says that it is UTF-8. Plain ASCII goes without, as some receivers show it.
  return head + clip(/^[ -~]*$/.test(text) ? text : `\ufeff${text}`, mostBytes - head.length);
}

function token(text: string, most: number): string {
  return text.replace(/[^!-~]+/g, '_').slice(0, most) || '-';
}

function facilityNumber(name: string): number {
  if (/^local[0-7]$/i.test(name)) return FIRST_LOCAL_FACILITY + Number(name.at(-1));
  const number = NAMED_FACILITIES.indexOf(name.toLowerCase());
  if (number >= 0) return number;
  throw new Fault('invalid', `"${name}" is not a facility. Use ${NAMED_FACILITIES.join(', ')} or local0 to local7`);
}

async function sendDatagram({ host, port }: Address, text: string): Promise<void> {
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    await new Promise<void>((resolve, reject) => {
      socket.on('error', reject);
      // On a connected socket, a host nearby with no listener on the port soon shows as an error.
      socket.connect(port, address, (failure?: Error) => {
        if (failure) reject(failure);
        else socket.send(text, (error) => (error ? reject(error) : setTimeout(resolve, REFUSAL_WAIT_MS)));
      });
    });
  } finally {
    socket.close();
  }
}

/** Syslog has no receipt. The nearest thing is that the receiver closes, or at least does not reset. */
async function sendAndClose(socket: Socket, text: string, signal: AbortSignal): Promise<void> {
  const closed = once(socket.resume(), 'close', { signal });
  const written = once(socket.end(text), 'finish', { signal });
  await Promise.race([closed, written.then(() => pause(CLOSE_WAIT_MS, signal))]);
}
