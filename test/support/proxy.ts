import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { until } from './wait.ts';

/**
 * A TCP proxy on loopback to `targetPort` that counts bytes and can fail. It closes when the test ends.
 * `rewrite(data, proxy)` may change what the server says; with `proxy.forward` it can follow FTP's data ports.
 */
export async function startProxy(targetPort, { rewrite } = {}) {
  const links = new Set();
  const servers = [];
  let cutAt = Number.POSITIVE_INFINITY;
  let state = 'up';

  const proxy = {
    /** In both directions, over all connections. */
    bytes: 0,
    /** Connections to the main port: all that were tried, and the most that were open at once. */
    attempts: 0,
    mostOpen: 0,
    isDown: () => state === 'down',
    /** After that many more bytes, does as `cut`. */
    cutAfter(bytes) {
      cutAt = proxy.bytes + bytes;
    },
    /** Breaks every connection, and every new one until `restore`. */
    cut() {
      state = 'down';
      cutAt = Number.POSITIVE_INFINITY;
      for (const link of links) link.destroy();
    },
    /** Keeps connections open but passes nothing on, as a dead route does. */
    freeze() {
      state = 'frozen';
      for (const link of links) link.frozen = true;
    },
    /** New connections work again. */
    restore() {
      state = 'up';
    },
    /** Closes the open connections as a server does with idle ones, and waits until the client has seen it. */
    async hangUp() {
      for (const link of links) link.client.end();
      await until(() => links.size === 0);
    },
    async forward(port) {
      const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => accept(client, port));
      servers.push(server);
      await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
      return server.address().port;
    },
  };

  function accept(client, port) {
    const main = port === targetPort;
    if (main) proxy.attempts++;
    if (state === 'down') return client.on('error', () => {}).resetAndDestroy();
    const server = connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true });
    const destroy = () => {
      client.destroy();
      server.destroy();
    };
    const link = { client, main, destroy, frozen: state === 'frozen' };
    links.add(link);
    proxy.mostOpen = Math.max(proxy.mostOpen, [...links].filter((each) => each.main).length);
    client.on('close', () => {
      links.delete(link);
      server.end();
    });
    pass(link, client, server);
    pass(link, server, client, main ? rewrite : undefined);
  }

  async function pass(link, from, to, change) {
    from.on('error', link.destroy);
    try {
      for await (const data of from.iterator({ destroyOnReturn: false })) {
        if (link.frozen) continue;
        proxy.bytes += data.length;
        if (proxy.bytes >= cutAt) return proxy.cut();
        const passed = change ? await change(data, proxy) : data;
        await new Promise((resolve) => to.write(passed, resolve));
      }
      if (!link.frozen) to.end();
    } catch {
      link.destroy();
    }
  }

  proxy.port = await proxy.forward(targetPort);
  onTestFinished(() => {
    proxy.cut();
    for (const server of servers) server.close();
  });
  return proxy;
}
