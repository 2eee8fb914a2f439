import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { Fault } from '../base/fault.ts';
import { version } from '../base/version.ts';
import { agentsFor } from '../endpoints/proxy/agents.ts';
import type { HeartbeatSettings } from '../model/settings.ts';
import { trustedAuthorities } from './connection.ts';

const TIMEOUT_MS = 10_000;

/** One GET, by Node's own client: got would stay in an idle agent's memory for good. */
export async function ping(heartbeat: HeartbeatSettings): Promise<void> {
  const { url, proxy } = heartbeat;
  const agents = agentsFor({ proxy, who: 'the monitor' }, { ca: await trustedAuthorities(heartbeat) });
  const [client, agent] = url.startsWith('https:') ? [https, agents.https] : [http, agents.http];
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const request = client.get(url, { agent, signal, headers: { 'user-agent': `dropgate/${version}` } });
    const [answer] = (await once(
      request.on('error', () => {}),
      'response',
      { signal },
    )) as [IncomingMessage];
    const { statusCode = 0, statusMessage } = answer.on('error', () => {});
    if (statusCode >= 300) throw new Fault('refused', `it answered ${statusCode} ${statusMessage}`);
  } catch (error) {
    throw signal.aborted ? new Fault('unreachable', `no answer within ${TIMEOUT_MS / 1000} s`) : error;
  } finally {
    agent.destroy();
  }
}
