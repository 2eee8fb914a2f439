import type { RequestListener } from 'node:http';
import cookie from '@fastify/cookie';
import rateLimit from '@fastify/rate-limit';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { Operations } from '../api/operations.ts';
import { apiPrefix, type RouteName, routes } from '../api/routes.ts';
import { Fault, messageOf } from '../base/fault.ts';
import { storeOperations } from '../operations/store-operations.ts';
import { securityHeaders } from './access/browser-checks.ts';
import { identify } from './access/caller.ts';
import { createGuard } from './access/guard.ts';
import { serveConsole } from './console-files.ts';
import { describeError } from './errors.ts';
import { createLiveStream, type LiveStream } from './live-stream.ts';
import { openApiDocument } from './openapi.ts';
import type { ApiOptions } from './options.ts';
import { readInput } from './read-input.ts';
import { accessHandlers } from './routes/access.ts';
import { commandHandlers } from './routes/commands.ts';
import { custodyHandlers } from './routes/custody.ts';
import { editingHandlers } from './routes/editing.ts';
import { gatekeeperHandlers } from './routes/gatekeeper.ts';
import type { Handler, Handlers } from './routes/handler.ts';
import { reportHandlers } from './routes/reports.ts';
import { scrubbed } from './scrubbed.ts';
import { nothing } from './shapes/records.ts';

export interface App {
  handle: RequestListener;
  close(): Promise<void>;
}

/** Anyone may sign in, so that body is kept small. */
const SIGN_IN_BODY_BYTES = 1024;

export async function createApp(options: ApiOptions): Promise<App> {
  const { config, store, log } = options;
  const operationsFor = (actor: string): Operations => storeOperations(store, config().settings, actor);
  const stream = createLiveStream(
    () => operationsFor('stream'),
    (error) => log.warn({ err: error }, `The live stream cannot read the store: ${messageOf(error)}`),
  );
  const app = await createFastify(options);
  const guard = createGuard(app, options);
  const handlers: Record<RouteName, Handler> = allHandlers(options, stream);

  for (const [name, { method, path, role }] of Object.entries(routes)) {
    const handler = handlers[name as RouteName];
    app.route({
      method,
      url: apiPrefix + path,
      onRequest: guard.requires(role),
      bodyLimit: role === 'anyone' ? SIGN_IN_BODY_BYTES : undefined,
      async handler(request, reply) {
        const caller = guard.callerOf(request);
        const context = {
          caller,
          settings: config().settings,
          operations: operationsFor(caller.actor),
          request,
          reply,
        };
        const output = await handler.run(readInput(handler.input, request), context);
        if (name in commandHandlers) options.wake();
        return output;
      },
    });
  }
  app.get('/metrics', { onRequest: guard.requires('viewer') }, async (_request, reply) => {
    const { renderMetrics } = await import('./metrics.ts');
    const { type, text } = await renderMetrics(await operationsFor('metrics').status(), options.metrics);
    return reply.type(type).send(text);
  });
  serveConsole(app, () => config().settings);

  await app.ready();
  return { handle: (request, response) => app.routing(request, response), close: () => stream.close() };
}

function allHandlers(options: ApiOptions, stream: LiveStream): Handlers<RouteName> {
  let document: unknown;
  const handlers: Handlers<RouteName> = {
    ...reportHandlers,
    ...custodyHandlers,
    ...commandHandlers,
    ...accessHandlers(options),
    ...editingHandlers(options),
    ...gatekeeperHandlers(options),
    stream: {
      summary: 'Server-sent events `status`, `entry` and `event`, each when it is new or has changed',
      input: nothing,
      output: 'text/event-stream',
      async run(_input, { request, reply, settings }) {
        const listener = stream.listen(async () => (await identify(options.store, settings, request)) !== undefined);
        reply.type('text/event-stream').header('x-accel-buffering', 'no');
        return listener;
      },
    },
    openapi: {
      summary: 'This description',
      input: nothing,
      output: 'application/json',
      run: async () => (document ??= openApiDocument(handlers)),
    },
  };
  return handlers;
}

async function createFastify({ config, log }: ApiOptions): Promise<FastifyInstance> {
  const { maxBody } = config().settings.api;

  function sendError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
    const { status, ...body } = describeError(error, request.routeOptions.bodyLimit ?? maxBody);
    if (status === 500) {
      log.error({ err: error }, `${request.method} ${request.routeOptions.url} failed: ${messageOf(error)}`);
    }
    // Closing on a sender in mid-body would reset the connection before it has read the answer.
    reply.removeHeader('connection');
    reply.code(status).headers(securityHeaders).send(scrubbed(body, config().settings));
  }

  const app = fastify({ bodyLimit: maxBody, exposeHeadRoutes: false, frameworkErrors: sendError });
  app.removeAllContentTypeParsers();
  const parseJson = app.getDefaultJsonParser('error', 'error');
  app.addContentTypeParser<string>('application/json', { parseAs: 'string' }, (request, body, done) =>
    body === '' ? done(null, {}) : parseJson(request, body, done),
  );
  app.setErrorHandler(sendError);
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(securityHeaders);
    if (!request.is404) return;
    throw new Fault('missing', `There is no such route. ${apiPrefix}${routes.openapi.path} lists them.`);
  });
  await app.register(cookie);
  await app.register(rateLimit, { global: false });
  return app;
}
