import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { messageOf } from '../base/fault.ts';
import { startLoop } from '../base/loop.ts';
import { remoteGatekeeper } from '../client/remote-gatekeeper.ts';
import type { LoginStopKeeper } from '../core/partners/login-stop.ts';
import { Partners } from '../core/partners/partners.ts';
import type { Settings } from '../model/settings.ts';
import { loginStopKey } from '../store/login-stops.ts';
import type { CoreSide, CoreSideOptions } from './core-side.ts';

const REPORT_MS = 2000;

/** With `core`, this program only watches and submits. */
export function reachRemoteCore(core: NonNullable<Settings['core']>, options: CoreSideOptions): CoreSide {
  const { log, once } = options;
  const settings = (): Settings => options.config().settings;
  const gatekeeper = remoteGatekeeper(core);
  // The watch that meets a stop tells of it.
  const loginStops: LoginStopKeeper = {
    read: (name) => gatekeeper.readMark(loginStopKey(name)),
    write: (name, value) => gatekeeper.raise([], { key: loginStopKey(name), value }),
  };
  const partners = new Partners({ settings, log, onChange: async () => {}, loginStops });
  const id = randomBytes(8).toString('hex');
  let away: string | undefined;

  async function report(): Promise<void> {
    try {
      await gatekeeper.report({ ...options.report(), id, role: 'agent', partners: partners.status(), progress: [] });
      if (away !== undefined) log.info({ core: core.url }, `The core at ${core.url} answers again`);
      away = undefined;
    } catch (error) {
      if (away === undefined) log.warn({ core: core.url }, `${messageOf(error)} Files wait where they are.`);
      away = messageOf(error);
    }
  }

  log.info({ core: core.url }, `This is an agent only: the core at ${core.url} does the work`);
  const reports = startLoop(REPORT_MS, report, options.errors.report);
  const health = createServer(({ url }, response) => {
    const status = url?.split('?')[0] !== '/healthz' ? 404 : options.isReady() ? 200 : 503;
    response.writeHead(status, { 'content-type': 'text/plain' }).end(status === 200 ? 'ok\n' : '');
  });
  // The port may well be the core's own, on this host. An agent needs none.
  health.on('error', (error) => log.info({}, `/healthz is not served: ${messageOf(error)}`));
  if (!once) health.listen(settings().listen.port, settings().listen.host);

  return {
    gatekeeper,
    async listPartner(partner, folder) {
      const { endpoint, path } = await partners.reach({ partner, path: folder });
      return endpoint.list(path);
    },
    announce: async () => reports.wake(),
    signInLink: async () => undefined,
    drain: async () => [],
    runsCommands: () => false,
    finishWork: async () => {},
    async close() {
      void reports.stop();
      health.close();
      health.closeAllConnections();
      await partners.close();
    },
  };
}
