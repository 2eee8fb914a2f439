import type { Socket } from 'node:net';
import type { Address } from '../../model/settings.ts';
import { ConnectFault } from '../connect-fault.ts';

export interface TunnelRequest {
  to: Address;
  login: { user: string; password: string } | undefined;
  /** "partner bank (host:22) through the proxy host:3128". */
  who: string;
}

/** Asks a connected proxy for a tunnel, and gives the bytes that came behind its answer. */
export type Handshake = (socket: Socket, request: TunnelRequest) => Promise<Buffer>;

export function loginRefused({ login, who }: TunnelRequest): ConnectFault {
  const cause = login
    ? 'the proxy refused its login. Check the user and password in "proxy"'
    : 'the proxy wants a login. Write it in "proxy", as user:password@host';
  return new ConnectFault('login', `Cannot reach ${who}: ${cause}`);
}

export function tunnelRefused({ who }: TunnelRequest, cause: string): ConnectFault {
  return new ConnectFault('connection', `Cannot reach ${who}: ${cause}`);
}

export function notAllowed({ to }: TunnelRequest): string {
  return `Ask for this host to be allowed to connect to port ${to.port} there`;
}
