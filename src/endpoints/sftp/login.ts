import { connect } from 'node:net';
import { userInfo } from 'node:os';
import ssh2, { type AnyAuthMethod, type Client, type ServerHostKeyAlgorithm } from 'ssh2';
import { messageOf } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import { type PartnerAddress, readSettingFile } from '../remote/address.ts';
import { heardWithin } from '../remote/waiting.ts';
import { type HostTrust, hostTrust } from './host-keys.ts';

export interface SshLink {
  client: Client;
  socket: import('node:net').Socket;
}

const hostKeyAlgorithms: Record<string, ServerHostKeyAlgorithm[]> = {
  'ssh-ed25519': ['ssh-ed25519'],
  'ecdsa-sha2-nistp256': ['ecdsa-sha2-nistp256'],
  'ecdsa-sha2-nistp384': ['ecdsa-sha2-nistp384'],
  'ecdsa-sha2-nistp521': ['ecdsa-sha2-nistp521'],
  'ssh-rsa': ['rsa-sha2-512', 'rsa-sha2-256', 'ssh-rsa'],
};

/** Connects, checks the host key and logs in. */
export async function logIn(partner: PartnerSettings, address: PartnerAddress): Promise<SshLink> {
  const trust = await hostTrust(partner, address);
  const methods = await loginMethods(partner, address);
  let types = [...new Set([...trust.types, ...Object.keys(hostKeyAlgorithms)])];
  let objection: ConnectFault | undefined;
  // A fingerprint does not tell which of a server's keys it is of, so each kind that the server has is tried.
  for (;;) {
    let shown = '';
    const objectTo: HostTrust['objection'] = (key) => {
      shown = key.toString('latin1', 4, 4 + key.readUInt32BE(0));
      return trust.objection(key);
    };
    try {
      return await attempt(partner, address, methods, types, objectTo);
    } catch (error) {
      if (!(error instanceof ConnectFault && error.step === 'identity')) throw shown ? error : (objection ?? error);
      objection ??= error;
      if (!partner.hostKey?.length || !types.includes(shown) || types.length === 1) throw objection;
      types = types.filter((type) => type !== shown);
    }
  }
}

async function attempt(
  partner: PartnerSettings,
  { host, port, who }: PartnerAddress,
  methods: [AnyAuthMethod, ...AnyAuthMethod[]],
  types: string[],
  objectTo: HostTrust['objection'],
): Promise<SshLink> {
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
  const client = new ssh2.Client();
  const { username } = methods[0];
  const ready = new Promise<void>((resolve, reject) => {
    let agentProblem = '';
    client.on('ready', resolve);
    client.on('close', () => reject(networkFault(new Error('it closed the connection'), who)));
    client.on('error', (error: Error & { level?: string }) => {
      if (error.level === 'agent') agentProblem = ` (${error.message})`;
      else if (error.level === 'client-authentication' || /authentication failures/i.test(error.message)) {
        reject(loginFault(who, username, methods, agentProblem));
      } else reject(networkFault(error, who));
    });
    client.connect({
      sock: socket,
      username,
      readyTimeout: 0,
      authHandler: [...methods],
      // The library's ciphers start with AES-GCM, which is the fastest wherever the processor helps.
      algorithms: { serverHostKey: types.flatMap((type) => hostKeyAlgorithms[type] ?? []) },
      hostVerifier(key: Buffer) {
        const objection = objectTo(key);
        if (objection) reject(objection);
        return !objection;
      },
    });
  });
  try {
    await heardWithin(ready, partner.timeoutMs, who);
    return { client, socket };
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

function loginFault(who: string, user: string, methods: AnyAuthMethod[], agentProblem: string): ConnectFault {
  const names: Record<string, string> = { publickey: 'the key', agent: `the agent's keys`, password: 'the password' };
  const tried = methods.flatMap(({ type }) => names[type] ?? []).join(' or ');
  const cause = tried
    ? `it did not accept ${tried}${agentProblem}. Check the user's name and these with the partner`
    : 'there is nothing to log in with. Set "key", "password" or "agent"';
  return new ConnectFault('login', `Cannot log in to ${who} as ${user}: ${cause}`);
}

async function loginMethods(
  partner: PartnerSettings,
  { user, password, who }: PartnerAddress,
): Promise<[AnyAuthMethod, ...AnyAuthMethod[]]> {
  const username = user ?? userInfo().username;
  const unusable = (cause: string): ConnectFault => new ConnectFault('login', `Cannot log in to ${who}: ${cause}`);
  const methods: AnyAuthMethod[] = [];
  if (partner.key) {
    const parsed = ssh2.utils.parseKey(await readSettingFile(partner, 'key', partner.key), partner.passphrase);
    const key = Array.isArray(parsed) ? parsed[0] : parsed;
    if (key instanceof Error || !key?.isPrivateKey()) {
      const cause = key instanceof Error ? messageOf(key) : 'it is a public key';
      const advice = `"key" must name a private key in OpenSSH's form, and an encrypted one needs "passphrase"`;
      throw unusable(`${partner.key} cannot be used (${cause}). ${advice}`);
    }
    methods.push({ type: 'publickey', username, key });
  }
  if (partner.agent) {
    const agent = partner.agent === true ? process.env.SSH_AUTH_SOCK : partner.agent;
    if (agent) methods.push({ type: 'agent', username, agent });
    else if (!partner.key && !password) throw unusable(`SSH_AUTH_SOCK is not set. Set "agent" to the agent's socket`);
  }
  if (password !== undefined) {
    methods.push(
      { type: 'password', username, password },
      {
        type: 'keyboard-interactive',
        username,
        prompt: (_name, _instructions, _language, prompts, answer) => answer(prompts.map(() => password)),
      },
    );
  }
  // Some servers want a key and a password both, and count the key only after the password.
  const keyAgain = password === undefined ? [] : methods.filter(({ type }) => type === 'publickey');
  return [{ type: 'none', username }, ...methods, ...keyAgain];
}
