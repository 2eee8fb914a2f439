import { connect, type Socket } from 'node:net';
import type { PartnerSettings } from '../../model/settings.ts';
import { networkFault } from '../connect-fault.ts';
import { heardWithin } from './waiting.ts';

const KEEP_ALIVE_MS = 30_000;

/** A connected socket, through the partner's proxy if it has one. */
export async function dial(
  { proxy, timeoutMs }: Pick<PartnerSettings, 'proxy' | 'timeoutMs'>,
  { host, port, who }: { host: string; port: number; who: string },
): Promise<Socket> {
  if (proxy !== undefined) {
    const { openTunnel } = await import('../proxy/tunnel.ts');
    return (await openTunnel({ proxy, who, timeoutMs }, { host, port })).setKeepAlive(true, KEEP_ALIVE_MS);
  }
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  try {
    await heardWithin(
      new Promise((resolve, reject) => socket.once('connect', resolve).on('error', reject)),
      timeoutMs,
      who,
    );
    return socket;
  } catch (error) {
    socket.destroy();
    throw networkFault(error, who);
  }
}
