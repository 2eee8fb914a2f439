import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** From below the range that the kernel hands to outgoing connections, so that none takes it before it is used. */
export async function freePort() {
  for (;;) {
    const port = randomInt(10_000, 32_000);
    const free = await new Promise((resolve) => {
      const server = createServer().on('error', () => resolve(false));
      server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
