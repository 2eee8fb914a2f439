import type { Duplex } from 'node:stream';
import ssh2, { type Algorithms, type Client, type ServerHostKeyAlgorithm } from 'ssh2';
import { messageOf } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings, SshSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import { addressOf, type PartnerAddress } from '../remote/address.ts';
import { dial } from '../remote/dial.ts';
import { heardWithin } from '../remote/waiting.ts';
import { type AlgorithmKind, offeredAlgorithms, oldAlgorithms } from './algorithms.ts';
import { type Credentials, credentialsOf, LoginAttempt } from './credentials.ts';
import { type HostTrust, hostTrust } from './host-keys.ts';

interface Line {
  socket: Duplex;
  hangUp(): void;
}

export interface SshLink extends Line {
  client: Client;
  /** As the server names itself: "OpenSSH_9.2p1". */
  software: string;
}

/** The partner, or its jump host. */
interface Hop {
  settings: SshSettings & Pick<PartnerSettings, 'name' | 'timeoutMs'>;
  address: PartnerAddress;
  /** Where its keys stand among the partner's. */
  section: 'jump' | undefined;
  connect(): Promise<Line>;
}

const hostKeyAlgorithms: Record<string, ServerHostKeyAlgorithm[]> = {
  'ssh-ed25519': ['ssh-ed25519'],
  'ecdsa-sha2-nistp256': ['ecdsa-sha2-nistp256'],
  'ecdsa-sha2-nistp384': ['ecdsa-sha2-nistp384'],
  'ecdsa-sha2-nistp521': ['ecdsa-sha2-nistp521'],
  'ssh-rsa': ['rsa-sha2-512', 'rsa-sha2-256', 'ssh-rsa'],
};

const LONGEST_GREETING = 32 * 1024;

/** Addresses whose last login was cut just after the password. Once may be the network; twice is the server's answer. */
const cutAfterPassword = new Set<string>();

/** Connects, through the proxy and the jump host if there are any, checks the host key and logs in. */
export function logIn(partner: PartnerSettings, address: PartnerAddress): Promise<SshLink> {
  const { jump, name, timeoutMs } = partner;
  const lineTo = async (to: PartnerAddress): Promise<Line> => {
    const socket = await dial(partner, to);
    return { socket, hangUp: () => socket.destroy() };
  };
  const last = { settings: partner, address, section: undefined };
  if (!jump) return logInAt({ ...last, connect: () => lineTo(address) });
  const settings = { ...jump, name, timeoutMs };
  const found = addressOf(settings);
  const first = { ...found, who: `the jump host of ${found.who}` };
  const viaJump = async (): Promise<Line> =>
    forward(
      await logInAt({ settings, address: first, section: 'jump', connect: () => lineTo(first) }),
      address,
      timeoutMs,
    );
  return logInAt({ ...last, connect: viaJump });
}

async function forward(link: SshLink, { host, port, who }: PartnerAddress, timeoutMs: number): Promise<Line> {
  const opening = new Promise<Duplex>((resolve, reject) => {
    link.client.forwardOut('127.0.0.1', 0, host, port, (error, stream) => {
      if (!error) return resolve(stream);
      const cause = `${printable(messageOf(error))}. The jump host must reach it, and allow TCP forwarding`;
      reject(new ConnectFault('connection', `Cannot reach ${who} through its jump host: ${cause}`));
    });
  });
  try {
    const socket = await heardWithin(opening, timeoutMs, who);
    // A channel that nobody reads does not tell of its end.
    link.socket.once('close', () => socket.emit('close'));
    return { socket: socket.on('error', () => {}), hangUp: link.hangUp };
  } catch (error) {
    link.hangUp();
    throw error;
  }
}

async function logInAt(hop: Hop): Promise<SshLink> {
  const { settings, address } = hop;
  const trust = await hostTrust(settings, address, hop.section);
  const credentials = await credentialsOf(settings, address);
  const oldTypes = oldAlgorithms.serverHostKey.filter((type) => settings.allowAlgorithms?.includes(type));
  const usable = [...Object.keys(hostKeyAlgorithms), ...oldTypes];
  let types = [...new Set([...trust.types.filter((type) => usable.includes(type)), ...usable])];
  let objection: ConnectFault | undefined;
  // A fingerprint does not tell which of a server's keys it is of, so each kind that the server has is tried.
  for (;;) {
    let shown = '';
    const objectTo: HostTrust['objection'] = (key) => {
      shown = key.toString('latin1', 4, 4 + key.readUInt32BE(0));
      return trust.objection(key);
    };
    try {
      return await attempt(hop, credentials, types, objectTo);
    } catch (error) {
      if (!(error instanceof ConnectFault && error.step === 'identity')) throw shown ? error : (objection ?? error);
      objection ??= error;
      if (!settings.hostKey?.length || !types.includes(shown) || types.length === 1) throw objection;
      types = types.filter((type) => type !== shown);
    }
  }
}

async function attempt(
  hop: Hop,
  credentials: Credentials,
  types: string[],
  objectTo: HostTrust['objection'],
): Promise<SshLink> {
  const { settings } = hop;
  const { who } = hop.address;
  const { socket, hangUp } = await hop.connect();
  const client = new ssh2.Client();
  let greeting = Buffer.alloc(0);
  const listen = (data: Buffer): void => {
    if (greeting.length < LONGEST_GREETING) greeting = Buffer.concat([greeting, data]);
  };
  const ready = new Promise<void>((resolve, reject) => {
    let isOver = false;
    const login = new LoginAttempt(credentials, who, reject);
    const onCut = (error: unknown): void => {
      if (isOver) return;
      isOver = true;
      if (login.awaitsVerdictOnPassword && cutAfterPassword.delete(who)) reject(login.refusal());
      else if (login.awaitsVerdictOnPassword) cutAfterPassword.add(who);
      reject(networkFault(error, who));
    };
    client.on('ready', () => {
      isOver = true;
      cutAfterPassword.delete(who);
      resolve();
    });
    client.on('close', () => onCut(new Error('it closed the connection')));
    client.on('change password', () => reject(login.refusal('the password has expired. Agree on a new one')));
    client.on('error', (error: Error & { level?: string; code?: unknown }) => {
      const saidGoodbye =
        typeof error.code === 'number' &&
        login.awaitsVerdictOnPassword &&
        !/too many (conn|sess|cli|user)/i.test(error.message);
      if (error.level === 'agent') login.agentProblem = error.message;
      else if (/no matching/i.test(error.message)) reject(algorithmFault(hop, error.message, greeting));
      else if (
        error.level === 'client-authentication' ||
        /authentication failures/i.test(error.message) ||
        saidGoodbye
      ) {
        reject(login.refusal());
      } else onCut(error);
    });
    const allowed = (kind: AlgorithmKind): { append: string[] } => ({
      append: oldAlgorithms[kind].filter((name) => settings.allowAlgorithms?.includes(name)),
    });
    client.connect({
      sock: socket,
      username: credentials.username,
      readyTimeout: 0,
      authHandler: (methods, partly, next) => next(login.next(methods, partly) as never),
      // The library's ciphers start with AES-GCM, which is the fastest wherever the processor helps.
      algorithms: {
        serverHostKey: types.flatMap((type) => hostKeyAlgorithms[type] ?? type),
        kex: allowed('kex'),
        cipher: allowed('cipher'),
        hmac: allowed('hmac'),
      } as Algorithms,
      hostVerifier(key: Buffer) {
        const objection = objectTo(key);
        if (objection) reject(objection);
        return !objection;
      },
    });
    // ssh2 has paused the socket by now, so it misses nothing.
    socket.prependListener('data', listen);
  });
  try {
    await heardWithin(ready, settings.timeoutMs, who);
    return { client, socket, hangUp, software: /^SSH-[\d.]+-(.*)/m.exec(greeting.toString('latin1'))?.[1] ?? '' };
  } catch (error) {
    hangUp();
    throw error;
  } finally {
    socket.off('data', listen);
  }
}

function algorithmFault({ settings, address, section }: Hop, said: string, greeting: Buffer): ConnectFault {
  const [kind, noun] = ((): [AlgorithmKind, string] => {
    if (/key exchange/.test(said)) return ['kex', 'key exchange'];
    if (/host key/.test(said)) return ['serverHostKey', 'kind of host key'];
    return /cipher/.test(said) ? ['cipher', 'cipher'] : ['hmac', 'MAC'];
  })();
  const offered = offeredAlgorithms(greeting)[kind] ?? [];
  const head = `Cannot use ${address.who}: it offers no ${noun} that is safe today, only ${printable(offered.join(', '))}`;
  const needed = oldAlgorithms[kind].find((name) => offered.includes(name));
  if (!needed) return new ConnectFault('identity', `${head}. Ask the partner for a newer one`);
  const allowAlgorithms = [...(settings.allowAlgorithms ?? []), needed];
  const message = `${head}. Ask the partner for a newer one, or set "allowAlgorithms: [${allowAlgorithms.join(', ')}]"`;
  return new ConnectFault('identity', message, { section, allowAlgorithms });
}
