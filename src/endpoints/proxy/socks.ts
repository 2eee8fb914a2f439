import { setImmediate as nextTurn } from 'node:timers/promises';
import { SocksClient } from 'socks';
import { messageOf } from '../../base/fault.ts';
import { type Handshake, loginRefused, notAllowed, type TunnelRequest, tunnelRefused } from './handshake.ts';

const causes: Record<string, string> = {
  ConnectionRefused: 'nothing listens there',
  HostUnreachable: 'the proxy cannot find or reach the host',
  NetworkUnreachable: 'the proxy has no route to the network',
  TTLExpired: 'the proxy got no answer from the host',
  Failure: 'the proxy could not connect',
};

export const socksHandshake: Handshake = async (socket, request) => {
  const { to, login } = request;
  await SocksClient.createConnection({
    command: 'connect',
    destination: to,
    existing_socket: socket,
    // The address is only checked: the socket is connected already.
    proxy: { type: 5, host: 'proxy', port: 1080, userId: login?.user, password: login?.password },
  }).catch((error: unknown) => {
    // Not kept as the cause: it holds the password.
    throw faultFor(messageOf(error), request);
  });
  // The library hands on what came behind the answer in the next turn, whether anyone listens or not.
  const early: Buffer[] = [];
  const keep = (chunk: Buffer): void => void early.push(chunk);
  socket.on('data', keep);
  await nextTurn();
  socket.off('data', keep);
  return Buffer.concat(early);
};

/** The library tells its failures apart in words only. */
function faultFor(words: string, request: TunnelRequest): Error {
  if (/authentication/i.test(words)) return loginRefused(request);
  const reply = / - (\w+)$/.exec(words)?.[1] ?? '';
  if (reply === 'NotAllowed') return tunnelRefused(request, `the proxy's rules forbid it. ${notAllowed(request)}`);
  const other = 'For an HTTP proxy, write http://';
  return tunnelRefused(request, causes[reply] ?? `the proxy does not answer in SOCKS 5 (${words}). ${other}`);
}
