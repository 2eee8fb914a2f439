import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { Fault } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import type { Address } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import type { Handshake } from './handshake.ts';

const LONGEST_HANDSHAKE_MS = 30_000;

export interface Route {
  /** http:// or socks5://, with a login in it where the proxy wants one. */
  proxy: string;
  /** Who is called, for messages: "partner bank (host:22)". */
  who: string;
  /** The longest wait for the tunnel. Never more than 30 s. */
  timeoutMs?: number;
}

/**
 * A connection to `to` through the proxy, which looks the name up. Nothing of what the other side says first is lost.
 * It fails with a ConnectFault, whose step is 'login' where the proxy refuses the login, or with the abort's reason.
 */
export async function openTunnel(route: Route, to: Address, signal?: AbortSignal): Promise<Socket> {
  const url = new URL(route.proxy);
  const isSocks = url.protocol !== 'http:';
  const handshake: Handshake = isSocks
    ? (await import('./socks.ts')).socksHandshake
    : (await import('./http-connect.ts')).httpHandshake;
  signal?.throwIfAborted();
  const port = Number(url.port) || (isSocks ? 1080 : 80);
  const who = `${route.who} through the proxy ${url.hostname}:${port}`;
  const login = url.username
    ? { user: decodeURIComponent(url.username), password: decodeURIComponent(url.password) }
    : undefined;

  const socket = connect({ host: url.hostname.replace(/^\[|\]$/g, ''), port, noDelay: true });
  // A cut before the caller listens shows as a destroyed socket.
  socket.on('error', () => {});
  const limitMs = Math.min(route.timeoutMs || Infinity, LONGEST_HANDSHAKE_MS);
  let stop!: (reason: unknown) => void;
  const stopped = new Promise<never>((_, reject) => {
    stop = reject;
  });
  const silence = `Cannot reach ${who}: no answer within ${formatDuration(limitMs)}`;
  const timer = setTimeout(() => stop(new ConnectFault('connection', silence)), limitMs);
  const abort = (): void => stop(signal?.reason);
  signal?.addEventListener('abort', abort);

  async function shakeHands(): Promise<Buffer> {
    await once(socket, 'connect').catch((error: unknown) => {
      throw networkFault(error, `the proxy ${url.hostname}:${port} of ${route.who}`);
    });
    return handshake(socket, { to, login, who });
  }

  try {
    const early = await Promise.race([shakeHands(), stopped]);
    if (socket.destroyed || socket.readableEnded)
      throw new ConnectFault('connection', `Cannot reach ${who}: it hung up`);
    // As a new socket: it starts to flow with its first listener.
    Object.assign(socket, { readableFlowing: null });
    if (early.length > 0) socket.unshift(early);
    return socket;
  } catch (error) {
    socket.destroy();
    throw error instanceof Fault || signal?.aborted ? error : networkFault(error, who);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}
