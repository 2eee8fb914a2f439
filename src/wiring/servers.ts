import { submitOnce } from '../core/queue/submit-once.ts';
import type { Endpoint } from '../endpoints/endpoint.ts';
import type { Settings } from '../model/settings.ts';
import { startApiServer } from '../server/api-server.ts';
import type { ApiOptions } from '../server/options.ts';
import { sharePort } from './ports.ts';

export interface Servers {
  /** Set while this program serves the API. */
  url(): string | undefined;
  problems(): string[];
  close(): Promise<void>;
}

/** The API with its console, and the listener for other dropgates. */
export async function startServers(options: ApiOptions & { local: Endpoint }): Promise<Servers> {
  const { store, log, local, wake } = options;
  const settings = (): Settings => options.config().settings;
  const api = await sharePort({ store, log, address: () => settings().listen, listen: () => startApiServer(options) });
  const listener = await sharePort({
    store,
    log,
    address: () => settings().receive?.listen,
    async listen() {
      const { startListener } = await import('../endpoints/dropgate/receiver/listener.ts');
      return startListener({
        ...{ settings, store, local, log },
        submit: (child) => submitOnce(store, settings(), child).finally(wake),
      });
    },
  }).catch(async (error: unknown) => {
    await api.close();
    throw error;
  });
  return {
    url: () => api.server()?.url,
    problems: () => [api.problem(), listener.problem()].filter((problem) => problem !== undefined),
    close: async () => void (await Promise.all([api.close(), listener.close()])),
  };
}
