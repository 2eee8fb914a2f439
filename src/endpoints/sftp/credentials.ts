import { userInfo } from 'node:os';
import type { AnyAuthMethod, AuthenticationType } from 'ssh2';
import { Fault } from '../../base/fault.ts';
import type { SshSettings } from '../../model/settings.ts';
import { ConnectFault } from '../connect-fault.ts';
import { type PartnerAddress, readSettingFile } from '../remote/address.ts';
import { readPrivateKey } from './keys/private-key.ts';

export interface Credentials {
  username: string;
  keys: AnyAuthMethod[];
  password: string | undefined;
}

/** Its faults are no refused logins: the server has not been asked. */
export async function credentialsOf(
  settings: SshSettings & { name: string },
  { user, password, who }: PartnerAddress,
): Promise<Credentials> {
  const username = user ?? userInfo().username;
  const unusable = (cause: string): Fault => new Fault('refused', `Cannot log in to ${who}: ${cause}`);
  const keys: AnyAuthMethod[] = [];
  if (settings.key) {
    const key = await readPrivateKey(await readSettingFile(settings, 'key', settings.key), settings.passphrase);
    if (key instanceof Error) throw unusable(`${settings.key} cannot be used: ${key.message}`);
    keys.push({ type: 'publickey', username, key });
  }
  if (settings.agent) {
    const agent = settings.agent === true ? process.env.SSH_AUTH_SOCK : settings.agent;
    if (agent) keys.push({ type: 'agent', username, agent });
    else if (!settings.key && !password) throw unusable(`SSH_AUTH_SOCK is not set. Set "agent" to the agent's socket`);
  }
  return { username, keys, password };
}

/** One connection's way through the methods. A password is shown once, since each wrong one counts towards a lock. */
export class LoginAttempt {
  readonly #credentials: Credentials;
  readonly #who: string;
  readonly #fail: (fault: ConnectFault) => void;
  #keysLeft: AnyAuthMethod[];
  #password: 'unused' | 'offered' | 'shown' | 'refused' | 'accepted' = 'unused';
  #hasBegun = false;
  /** Why the agent was of no help. */
  agentProblem: string | undefined;

  constructor(credentials: Credentials, who: string, fail: (fault: ConnectFault) => void) {
    this.#credentials = credentials;
    this.#who = who;
    this.#fail = fail;
    this.#keysLeft = [...credentials.keys];
  }

  get awaitsVerdictOnPassword(): boolean {
    return this.#password === 'shown';
  }

  /** For ssh2's `authHandler`. */
  next(allowed: AuthenticationType[] | null, partly: boolean | null): AnyAuthMethod | false {
    const { username, keys, password } = this.#credentials;
    if (this.#password === 'shown') {
      this.#password = partly ? 'accepted' : 'refused';
      // Some servers want a key and a password both, and count the key only after the password.
      this.#keysLeft = allowed?.includes('publickey') ? [...keys] : [];
    }
    if (!this.#hasBegun) {
      this.#hasBegun = true;
      return { type: 'none', username };
    }
    const key = this.#keysLeft.shift();
    if (key) return key;
    if (password === undefined || this.#password !== 'unused') return false;
    if (allowed?.includes('password') || !allowed?.includes('keyboard-interactive')) {
      this.#password = 'shown';
      return { type: 'password', username, password };
    }
    this.#password = 'offered';
    return {
      type: 'keyboard-interactive',
      username,
      prompt: (_name, _instructions, _language, prompts, answer) => {
        // A second question is the same one again, or one for a new password or a code.
        if (this.#password === 'shown') return this.#fail(this.refusal());
        const isForName = ({ echo, prompt }: (typeof prompts)[number]): boolean =>
          !!echo && /user|login/i.test(prompt) && !/pass/i.test(prompt);
        if (!prompts.every(isForName)) this.#password = 'shown';
        answer(prompts.map((each) => (isForName(each) ? username : password)));
      },
    };
  }

  refusal(cause = this.#cause()): ConnectFault {
    return new ConnectFault('login', `Cannot log in to ${this.#who} as ${this.#credentials.username}: ${cause}`);
  }

  #cause(): string {
    const { keys, password } = this.#credentials;
    const names = keys.map(({ type }): string => (type === 'agent' ? `the agent's keys` : 'the key'));
    if (password !== undefined && this.#password !== 'accepted') names.push('the password');
    if (names.length === 0 && password !== undefined) return 'it wants more than the password. Set "key" too';
    if (names.length === 0) return 'there is nothing to log in with. Set "key", "password" or "agent"';
    const problem = this.agentProblem ? ` (${this.agentProblem})` : '';
    return `it did not accept ${names.join(' or ')}${problem}. Check the user's name and these with the partner`;
  }
}
