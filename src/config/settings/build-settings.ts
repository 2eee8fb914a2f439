import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { KeyPairSettings, Settings } from '../../model/settings.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { statIfThere } from '../sources.ts';
import { buildChannels, buildHeartbeat } from './channels.ts';
import { type Context, filesOf, isLoopback } from './context.ts';
import { buildEventSources, buildExpects } from './events.ts';
import { buildPartners, buildRetry } from './partners.ts';
import { buildReceive } from './receive.ts';
import { collectSecrets } from './secrets.ts';
import { buildTestMode } from './test-mode.ts';
import { buildWatches } from './watches.ts';

export function buildSettings(written: WrittenConfiguration, file: string, context: Context): Settings {
  const { folder, report } = context;
  collectSecrets(written, report);
  const retry = buildRetry(written.retry);
  const nodes = {
    node: written.node ?? hostname(),
    partners: buildPartners(written, retry, context),
    core: buildCore(written, context),
  };
  const watch = buildWatches(written.watch, nodes, context);
  const { lease, taskTimeout, ...queue } = written.queue;
  const settings: Settings = {
    ...nodes,
    file,
    folder,
    state: resolve(folder, written.state),
    listen: written.listen,
    api: { ...written.api, tls: keyPair(written.api.tls, context) },
    watch,
    retry,
    queue: { ...queue, leaseMs: lease, taskTimeoutMs: taskTimeout },
    custody: {
      path: resolve(folder, written.custody.path ?? resolve(folder, written.state, 'custody')),
      keepMs: written.custody.keep,
      maxSize: written.custody.maxSize,
    },
    history: { keepMs: written.history.keep },
    log: written.log,
    warn: { diskBelow: written.warn.diskBelow, certificateMs: written.warn.certificate },
    programs: written.programs,
    processes: libraryFolders(written, folder),
    store: written.store,
    identity: keyPair(written.identity, context),
    receive: buildReceive(written, context),
    notify: buildChannels(written, file, context),
    heartbeat: buildHeartbeat(written, context),
    expect: buildExpects(written, watch, context),
    ...buildEventSources(written, context),
    testMode: buildTestMode(written, context),
    keys: {},
    secrets: [...report.secrets],
  };
  checkListeners(written, context);
  return settings;
}

function keyPair(written: KeyPairSettings | undefined, context: Context): KeyPairSettings | undefined {
  return written && { ...written, ...filesOf(written, ['cert', 'key'], context) };
}

function libraryFolders({ processes, rules }: WrittenConfiguration, folder: string): string[] {
  if (processes) return processes.map((path) => resolve(folder, path));
  if (typeof rules !== 'string') return [folder];
  const path = resolve(folder, rules);
  return [statIfThere(path)?.isFile() ? dirname(path) : path];
}

function buildCore(written: WrittenConfiguration, context: Context): Settings['core'] {
  const { core } = written;
  if (!core) return undefined;
  const { report } = context;
  if (core.token === undefined && !report.isDamaged(core)) {
    report.error(written, 'core', '"core" needs "token". Make one on the core with "dropgate token".');
  }
  if (core.url.startsWith('http:') && !isLoopback(new URL(core.url).hostname) && !core.insecure) {
    report.error(core, 'url', 'Over plain http:// the token can be overheard. Use https://, or set "insecure: true".');
  }
  for (const key of ['store', 'receive'] as const) {
    if (written[key])
      report.error(written, key, `With "core" this dropgate is an agent only. Set "${key}" on the core.`);
  }
  return { ...core, ...filesOf(core, ['ca'], context), token: core.token ?? '' };
}

function checkListeners(written: WrittenConfiguration, { report }: Context): void {
  const { listen, api, receive, core } = written;
  if (core) return;
  const apiIsSound = !report.wasWritten(written, 'api') || !report.isDamaged(api);
  if (!isLoopback(listen.host) && !api.tls && !api.insecure && apiIsSound) {
    const wayOut = 'Set "api: { tls: { cert: FILE, key: FILE } }", or "api: { insecure: true }" behind a proxy.';
    report.error(written, 'listen', `Off loopback the API needs TLS, since a token can run commands. ${wayOut}`);
  }
  if (!receive || receive.listen.port !== listen.port || listen.port === 0) return;
  const hosts = [listen.host, receive.listen.host];
  if (hosts[0] === hosts[1] || hosts.includes('0.0.0.0') || hosts.includes('::')) {
    report.error(receive, 'listen', `Port ${listen.port} is the API's. Give "receive" a port of its own.`);
  }
}
