import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { printable } from '../base/names.ts';
import { system } from '../base/system.ts';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const MSG_DONTWAIT = 0x40;

// Taken out of the environment, or a Process's command could tell systemd things in dropgate's name.
const { NOTIFY_SOCKET: socketPath, WATCHDOG_USEC: watchdog, WATCHDOG_PID: watched } = process.env;
for (const name of ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID']) delete process.env[name];

export const isUnderSystemd = Boolean(socketPath) && system.name === 'Linux';

/** How long systemd waits for a sign of life. 0 if it asks for none. */
export const watchdogMs =
  isUnderSystemd && Number(watched ?? process.pid) === process.pid ? Number(watchdog) / 1000 || 0 : 0;

let sendDatagram: ((text: string) => boolean) | undefined;

/** Tells systemd how the service is, if systemd started it and asks. `status` is shown by `systemctl status`. */
export function notifySystemd(state: 'READY=1' | 'STOPPING=1' | 'WATCHDOG=1', status?: string): void {
  if (!isUnderSystemd) return;
  const lines = status === undefined ? [state] : [state, `STATUS=${printable(status).slice(0, 500)}`];
  sendDatagram ??= datagramSender(socketPath ?? '');
  if (sendDatagram(lines.join('\n'))) return;
  execFile('systemd-notify', lines, { env: { ...process.env, NOTIFY_SOCKET: socketPath } }, (error) => {
    if (error) process.emitWarning(`Cannot tell systemd ${state}: ${error.message.trim()}`);
  });
}

/** Node has no Unix datagram sockets, so this needs the optional package koffi. */
function datagramSender(path: string): (text: string) => boolean {
  try {
    const libc = (createRequire(import.meta.url)('koffi') as typeof import('koffi')).load('libc.so.6');
    const family = Buffer.from(Uint16Array.of(AF_UNIX).buffer);
    // A leading @ stands for the abstract namespace.
    const address = Buffer.concat([family, Buffer.from(path.replace(/^@/, '\0'))]);
    const open = libc.func('int socket(int, int, int)');
    const sendto = libc.func('long sendto(int, const void *, size_t, int, const void *, uint)');
    const close = libc.func('int close(int)');
    return (text) => {
      const bytes = Buffer.from(text);
      const socket = open(AF_UNIX, SOCK_DGRAM, 0);
      const sent = sendto(socket, bytes, bytes.length, MSG_DONTWAIT, address, address.length);
      close(socket);
      return sent === bytes.length;
    };
  } catch {
    return () => false;
  }
}
