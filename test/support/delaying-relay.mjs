import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** More than any tool keeps under way, so that the tool's own window is the only limit. */
const MOST_HELD_BYTES = 64 << 20;

/**
 * A relay on 127.0.0.1 that makes `targetPort` seem `roundTripMs` away. Opening a connection costs a round trip too.
 * It loses nothing and has no slow start, so it shows what a protocol's own waiting costs.
 */
export async function startDelayingRelay(targetPort, roundTripMs = 50) {
  const sockets = new Set();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: targetPort, allowHalfOpen: true, noDelay: true });
    const openAt = performance.now() + roundTripMs;
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on('close', () => sockets.delete(socket));
    }
    delay(near, far, roundTripMs / 2, openAt);
    delay(far, near, roundTripMs / 2, openAt + roundTripMs / 2);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: server.address().port,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

function delay(from, to, delayMs, openAt) {
  const queue = [];
  let held = 0;
  let timer;

  function add(item) {
    queue.push({ ...item, dueAt: Math.max(performance.now(), openAt) + delayMs });
    if (!timer) timer = setTimeout(passDue, queue[0].dueAt - performance.now());
  }

  function passDue() {
    to.cork();
    while (queue.length > 0 && queue[0].dueAt <= performance.now()) {
      const { data, last } = queue.shift();
      if (data) to.write(data, () => written(data.length));
      else to[last]();
    }
    to.uncork();
    timer = queue.length > 0 ? setTimeout(passDue, queue[0].dueAt - performance.now()) : undefined;
  }

  function written(length) {
    held -= length;
    if (held < MOST_HELD_BYTES) from.resume();
  }

  from.on('data', (data) => {
    held += data.length;
    if (held >= MOST_HELD_BYTES) from.pause();
    add({ data });
  });
  from.on('end', () => add({ last: 'end' }));
  from.on('error', () => add({ last: 'destroy' }));
}
