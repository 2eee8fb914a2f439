import http from 'node:http';
import https from 'node:https';
import type { Duplex } from 'node:stream';
import { openTunnel, type Route } from './tunnel.ts';

export interface Agents {
  http: http.Agent;
  https: https.Agent;
}

interface Connecting {
  createConnection(options: object, done?: (error: unknown, socket?: Duplex) => void): Duplex | undefined;
}

/**
 * Agents for node:http, got and the AWS SDK, which go through the route's proxy if it has one. Plain HTTP is
 * tunnelled too, so that no proxy repeats or changes a request. A request's error is then the tunnel's ConnectFault.
 */
export function agentsFor(
  { proxy, ...route }: Omit<Route, 'proxy'> & { proxy?: string | undefined },
  options: https.AgentOptions = {},
): Agents {
  const agents = { http: new http.Agent(options), https: new https.Agent(options) };
  if (proxy === undefined) return agents;
  for (const agent of [agents.http, agents.https]) {
    const connecting = agent as unknown as Connecting;
    const secure = agent === agents.https ? connecting.createConnection.bind(agent) : undefined;
    const waiting = new Set<AbortController>();
    connecting.createConnection = (request, done = () => {}) => {
      const { host, port } = request as { host: string; port: number | string };
      const opening = new AbortController();
      waiting.add(opening);
      openTunnel({ ...route, proxy }, { host, port: Number(port) }, opening.signal)
        .finally(() => waiting.delete(opening))
        .then((socket) => secure?.({ ...request, socket }) ?? socket.setTimeout(options.timeout ?? 0))
        .then((socket) => done(null, socket), done);
      return undefined;
    };
    const destroy = agent.destroy.bind(agent);
    agent.destroy = () => {
      for (const opening of waiting) opening.abort();
      destroy();
    };
  }
  return agents;
}
