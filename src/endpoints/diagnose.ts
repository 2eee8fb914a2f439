import { createHash, randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { isFault } from '../base/fault.ts';
import type { PartnerSettings } from '../model/settings.ts';
import { ConnectFault, type ConnectStep } from './connect-fault.ts';
import type { Endpoint, EndpointContext } from './endpoint.ts';
import { openEndpoint } from './open-endpoint.ts';
import { protocolOf, schemeOf } from './protocols.ts';
import { fileServerEndpoint } from './remote/file-server-endpoint.ts';
import { type Ability, survey } from './remote/survey.ts';

export type Step = ConnectStep | 'writing' | 'reading';

export interface StepResult {
  step: Step;
  /** 'skipped': the protocol has no such step. 'not reached': an earlier one failed. */
  result: 'ok' | 'failed' | 'skipped' | 'not reached';
  message?: string;
}

export interface Diagnosis {
  /** Without a login or a query, which may hold secrets. */
  url: string;
  ok: boolean;
  steps: StepResult[];
  /** What the partner showed, and the setting that would pin it. */
  pin?: { setting: 'hostKey' | 'fingerprint'; fingerprint: string };
  /** What an SFTP or FTP server was found to allow. */
  abilities?: Ability[];
  /** The lines to add under the partner, and those to take away. */
  add?: string[];
  remove?: string[];
}

export interface Trial {
  /** Where to try. By default where the login, or the URL, leads. */
  folder?: string | undefined;
  /** Lists the folder instead of writing to it. */
  read?: boolean | undefined;
}

type Outcome = Omit<StepResult, 'step'>;

const CONNECTING: ConnectStep[] = ['name', 'connection', 'identity', 'login'];
// Someone is waiting at a terminal.
const LONGEST_SILENCE_MS = 20_000;

/** Tries the partner's address and then its fallback, step by step. */
export async function diagnose(partner: PartnerSettings, context: EndpointContext, trial: Trial): Promise<Diagnosis[]> {
  const timeoutMs = Math.min(partner.timeoutMs, LONGEST_SILENCE_MS);
  const diagnoses: Diagnosis[] = [];
  for (const url of partner.fallback ? [partner.url, partner.fallback] : [partner.url]) {
    diagnoses.push(await diagnoseAddress({ ...partner, url, fallback: undefined, timeoutMs }, context, trial));
  }
  return diagnoses;
}

async function diagnoseAddress(partner: PartnerSettings, context: EndpointContext, trial: Trial): Promise<Diagnosis> {
  const scheme = schemeOf(partner.url);
  const last: Step = trial.read ? 'reading' : 'writing';
  const outcomes: Partial<Record<Step, Outcome>> = {};
  let findings: Pick<Diagnosis, 'pin' | 'abilities' | 'add' | 'remove'> = {};
  let current: Step = 'login';
  const server = await protocolOf(partner).openServer?.(partner, context);
  const endpoint = server ? fileServerEndpoint(server, context.state) : await openEndpoint(partner, context);
  try {
    await endpoint.probe();
    current = last;
    if (server && !trial.read) {
      const { works, message, ...found } = await survey(server, trial.folder ?? '.');
      outcomes[last] = { result: works ? 'ok' : 'failed', message };
      findings = found;
    } else outcomes[last] = await tryFolder(endpoint, scheme, trial);
  } catch (error) {
    if (!isFault(error)) throw error;
    if (current === 'login' && error.kind === 'unreachable') current = 'connection';
    if (current !== last && error instanceof ConnectFault) current = error.step;
    const advice =
      error instanceof ConnectFault && current !== last ? connectAdvice[current] : folderAdvice(current, trial);
    outcomes[current] = { result: 'failed', message: advice ? `${error.message}. ${advice}` : error.message };
    if (error instanceof ConnectFault) findings = await mendingOf(error, partner, context);
  } finally {
    await endpoint.close();
  }
  const plain = ['ftp', 'http'].includes(scheme === 's3' ? schemeOf(partner.endpoint ?? 'https:') : scheme);
  const order = [...CONNECTING, last];
  const steps = order.map((step, index): StepResult => {
    if (index > order.indexOf(current)) return { step, result: 'not reached' };
    if (step === 'identity' && plain) return { step, result: 'skipped', message: 'nothing is encrypted or proven' };
    return { step, result: 'ok', ...outcomes[step] };
  });
  const { protocol, host, pathname } = new URL(partner.url);
  return {
    url: `${protocol}//${host}${pathname}`,
    ok: steps.every(({ result }) => result !== 'failed'),
    steps,
    ...findings,
  };
}

/** The setting that would get past a failed connection. */
async function mendingOf(
  { fingerprint, allowAlgorithms, section }: ConnectFault,
  partner: PartnerSettings,
  context: EndpointContext,
): Promise<Pick<Diagnosis, 'pin' | 'add'>> {
  const lines = (line: string): string[] => (section ? [`${section}:`, `  ${line}`] : [line]);
  if (fingerprint) {
    const setting = schemeOf(partner.url) === 'sftp' ? 'hostKey' : 'fingerprint';
    return { pin: { setting, fingerprint }, add: lines(`${setting}: '${fingerprint}'`) };
  }
  if (!allowAlgorithms) return {};
  // A handshake names only the first kind of algorithm that is lacking. With no key trusted, no login follows.
  const changes = { allowAlgorithms, hostKey: ['none'], knownHosts: undefined };
  const next =
    section && partner.jump ? { ...partner, jump: { ...partner.jump, ...changes } } : { ...partner, ...changes };
  const endpoint = await openEndpoint(next, context);
  const fault = await endpoint.probe().catch((error: unknown) => error);
  await endpoint.close();
  if (fault instanceof ConnectFault && fault.allowAlgorithms && fault.allowAlgorithms.length > allowAlgorithms.length) {
    return mendingOf(fault, partner, context);
  }
  return { add: lines(`allowAlgorithms: [${allowAlgorithms.join(', ')}]`) };
}

// The faults of the later steps carry their own advice.
const connectAdvice: Partial<Record<Step, string>> = {
  name: "Check the host's name in the configuration, and this host's DNS",
  connection: 'Check the port, that the server runs, and that firewalls let this host through',
};

function folderAdvice(step: Step, { folder }: Trial): string | undefined {
  if (step !== 'writing' && step !== 'reading') return connectAdvice[step];
  const other = step === 'writing' ? ', or use --read if you only fetch from it' : '';
  return folder
    ? `Ask the partner for access to this folder${other}`
    : `Name the folder that you use after the partner's name${other}`;
}

async function tryFolder(endpoint: Endpoint, scheme: string, { folder = '.', read }: Trial): Promise<Outcome> {
  if (read && scheme.startsWith('http')) return { result: 'skipped', message: 'HTTP has no listing' };
  if (!read && endpoint.deliversAtOnce?.())
    return { result: 'skipped', message: 'over HTTP a test file would be delivered' };
  if (read) {
    const { length } = await endpoint.list(folder);
    return { result: 'ok', message: `the folder has ${length} ${length === 1 ? 'entry' : 'entries'}` };
  }
  const data = Buffer.from('dropgate partner test\n');
  const [path, token] = [posix.join(folder, 'dropgate-partner-test'), randomUUID()];
  const request = {
    path,
    token,
    deliveryKey: token,
    size: data.length,
    checkpointEvery: 0,
    onCheckpoint: async () => {},
    beforeLastByte: async () => {},
  };
  const content = {
    async *from() {
      yield data;
    },
    digest: () => ({ sha256: createHash('sha256').update(data).digest('hex'), size: data.length }),
  };
  try {
    await endpoint.stage({ ...request, ifExists: 'replace', signal: new AbortController().signal }, content);
  } catch (error) {
    await endpoint.discard(path, token).catch(() => {});
    throw error;
  }
  await endpoint.discard(path, token);
  return { result: 'ok', message: 'a hidden file was written and removed' };
}
