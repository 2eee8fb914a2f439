import { readFile, stat, statfs } from 'node:fs/promises';
import { within } from '../agent/time.ts';
import { formatBytes, formatDuration } from '../base/format.ts';
import { type Loop, startLoop } from '../base/loop.ts';
import { mountOf, readMounts } from '../base/mounts.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';

const INTERVAL_MS = 15_000;
const PATIENCE_MS = 5000;
/** A disk that hovers at the limit is one warning: it counts as mended only with this much more room. */
const MENDED_FACTOR = 1.2;
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

interface MonitorOptions {
  settings: () => Settings;
  raise(event: NewEvent): void;
  onError(error: unknown): void;
}

/** Raises DiskLow, CertificateExpiring and KeyExpiring, each once until what it tells of has changed. */
export function startMonitors({ settings, raise, onError }: MonitorOptions): Loop & { keysChecked: Promise<void> } {
  /** Each with the path that it was told by. */
  const lowDevices = new Map<number, string>();
  const raisedKeys = new Set<string | undefined>();
  let certificatesChecked = { settings: undefined as Settings | undefined, at: 0 };
  let stopped = false;
  const unanswered = new Set<string>();

  /** A mount that hangs is not asked again until it has answered, and the others do not wait for it. */
  async function measureOnce(path: string): ReturnType<typeof measureDisk> {
    // One that seems to be on the root may lead anywhere through a link.
    const point = mountOf(path, readMounts())?.point ?? '/';
    const mount = point === '/' ? path : point;
    if (unanswered.has(mount)) return undefined;
    unanswered.add(mount);
    return within(
      PATIENCE_MS,
      measureDisk(path).finally(() => unanswered.delete(mount)),
    );
  }

  async function checkDisks({ state, watch, warn, node }: Settings): Promise<void> {
    const folders = [
      { path: state, what: 'the state folder' },
      ...watch
        .filter(({ location }) => location.partner === undefined)
        .map(({ name, location }) => ({ path: location.path, what: `the watch "${name}"` })),
    ];
    for (const { path, what } of folders) {
      const disk = await measureOnce(path);
      if (!disk || stopped) continue;
      const told = lowDevices.get(disk.device);
      if (told !== undefined && disk.free >= warn.diskBelow * MENDED_FACTOR) {
        lowDevices.delete(disk.device);
        const contents = `${formatBytes(disk.free)} are free again at ${told} on ${node}.`;
        raise({ title: 'DiskRecovered', contents, fields: { path: told, free: disk.free, node }, source: 'dropgate' });
      }
      if (disk.free >= warn.diskBelow || lowDevices.has(disk.device)) continue;
      lowDevices.set(disk.device, path);
      raise({
        title: 'DiskLow',
        contents: `Only ${formatBytes(disk.free)} are free for ${what} (${path}) on ${node}; warn.diskBelow is ${formatBytes(warn.diskBelow)}.`,
        fields: { path, free: disk.free, node },
        source: 'dropgate',
        fault: true,
      });
    }
  }

  async function checkCertificates(current: Settings): Promise<void> {
    if (certificatesChecked.settings === current && Date.now() - certificatesChecked.at < 3_600_000) return;
    certificatesChecked = { settings: current, at: Date.now() };
    for (const [key, file] of certificateFiles(current)) {
      if (file !== undefined) raiseOnce(await expiryEvent(key, file, current));
    }
    if (Object.keys(current.keys).length === 0) return;
    for (const event of await (await import('./key-expiry.ts')).keyEvents(current)) raiseOnce(event);
  }

  function raiseOnce(event: NewEvent | undefined): void {
    if (!event || stopped || raisedKeys.has(event.key)) return;
    raisedKeys.add(event.key);
    raise(event);
  }

  const keysChecked = checkCertificates(settings()).catch(onError);

  const loop = startLoop(
    INTERVAL_MS,
    async () => {
      await checkCertificates(settings());
      await checkDisks(settings());
    },
    onError,
  );
  return {
    keysChecked,
    wake: loop.wake,
    // Not waited for: a dead mount may never answer.
    async stop() {
      stopped = true;
      void loop.stop();
    },
  };
}

/** Undefined for a folder that is away, which is WatchUnavailable's news, or on a file system without a size. */
async function measureDisk(path: string): Promise<{ device: number; free: number } | undefined> {
  try {
    const { bavail, bsize, blocks } = await statfs(path);
    return blocks === 0 ? undefined : { device: (await stat(path)).dev, free: bavail * bsize };
  } catch {
    return undefined;
  }
}

function certificateFiles({
  api,
  identity,
  core,
  partners,
  receive,
  notify,
}: Settings): [string, string | undefined][] {
  const named = <Key extends 'ca' | 'cert'>(
    section: string,
    entries: Record<string, { [key in Key]?: string }>,
    key: Key,
  ): [string, string | undefined][] =>
    Object.entries(entries).map(([name, entry]) => [`${section}.${name}.${key}`, entry[key]]);
  return [
    ['api.tls.cert', api.tls?.cert],
    ['identity.cert', identity?.cert],
    ['core.ca', core?.ca],
    ...named('partners', partners, 'cert'),
    ...named('partners', partners, 'ca'),
    ...named('receive.from', receive?.from ?? {}, 'ca'),
    ...named('notify', notify, 'ca'),
  ];
}

async function expiryEvent(setting: string, file: string, { warn, node }: Settings): Promise<NewEvent | undefined> {
  const ends = await expiryTimes(file);
  if (ends.length === 0) return undefined;
  // A chain ends with its first link; a bundle of authorities often keeps old ones beside their successors.
  const endsAt = setting.endsWith('.ca') ? Math.max(...ends) : Math.min(...ends);
  const leftMs = endsAt - Date.now();
  if (leftMs > warn.certificateMs) return undefined;
  const expires = new Date(endsAt).toISOString();
  const when = leftMs > 0 ? `expires in ${formatDuration(leftMs)}, at` : 'expired at';
  return {
    title: 'CertificateExpiring',
    contents: `The certificate ${file} (${setting}) on ${node} ${when} ${expires}. Renew it.`,
    fields: { file, setting, expires },
    source: 'dropgate',
    fault: true,
    key: `certificate:${node}:${file}:${endsAt}:${leftMs > 0 ? 'soon' : 'expired'}`,
  };
}

/** None for a file that cannot be read: whoever uses it says so. */
async function expiryTimes(file: string): Promise<number[]> {
  try {
    const { X509Certificate } = await import('node:crypto');
    const certificates = (await readFile(file, 'latin1')).match(PEM_CERTIFICATE) ?? [];
    return certificates.map((pem) => Date.parse(new X509Certificate(pem).validTo));
  } catch {
    return [];
  }
}
