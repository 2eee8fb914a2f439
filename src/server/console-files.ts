import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { systemFault } from '../base/fault.ts';
import type { Settings } from '../model/settings.ts';
import { checkHost } from './access/browser-checks.ts';

const files = {
  '/': ['index.html', 'text/html; charset=utf-8'],
  '/console.js': ['console.js', 'text/javascript; charset=utf-8'],
  '/console.css': ['console.css', 'text/css; charset=utf-8'],
  '/icon.svg': ['icon.svg', 'image/svg+xml'],
} as const;

/** The console's code. It holds no data, so it needs no token. */
export function serveConsole(app: FastifyInstance, settings: () => Settings): void {
  for (const [url, [name, type]] of Object.entries(files)) {
    app.get(url, async (request, reply) => {
      checkHost(request.headers, settings());
      const content = await readFile(new URL(`console/${name}`, import.meta.url)).catch((error) => {
        throw systemFault(error, `read the console's ${name}`);
      });
      return reply.type(type).send(content);
    });
  }
}
