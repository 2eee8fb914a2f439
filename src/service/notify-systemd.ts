import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const MSG_DONTWAIT = 0x40;

// Taken out of the environment, or a Process's command could tell systemd things in dropgate's name.
const socketPath = process.env.NOTIFY_SOCKET;
delete process.env.NOTIFY_SOCKET;

/** Tells systemd how the service is, if systemd started it and asks. */
export function notifySystemd(state: 'READY=1' | 'STOPPING=1'): void {
  if (!socketPath || process.platform !== 'linux' || sendDatagram(socketPath, state)) return;
  execFile('systemd-notify', [state], { env: { ...process.env, NOTIFY_SOCKET: socketPath } }, (error) => {
    if (error) process.emitWarning(`Cannot tell systemd ${state}: ${error.message.trim()}`);
  });
}

/** Node has no Unix datagram sockets, so this needs the optional package koffi. */
function sendDatagram(path: string, text: string): boolean {
  try {
    const libc = (createRequire(import.meta.url)('koffi') as typeof import('koffi')).load('libc.so.6');
    const family = Buffer.from(Uint16Array.of(AF_UNIX).buffer);
    // A leading @ stands for the abstract namespace.
    const address = Buffer.concat([family, Buffer.from(path.replace(/^@/, '\0'))]);
    const sendto = libc.func('long sendto(int, const char *, size_t, int, const void *, uint)');
    const socket = libc.func('int socket(int, int, int)')(AF_UNIX, SOCK_DGRAM, 0);
    const sent = sendto(socket, text, text.length, MSG_DONTWAIT, address, address.length);
    libc.func('int close(int)')(socket);
    return sent === text.length;
  } catch {
    return false;
  }
}
