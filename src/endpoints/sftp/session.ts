import type { SFTPWrapper } from 'ssh2';
import { Fault, type FaultKind, messageOf } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import type { PartnerAddress } from '../remote/address.ts';
import { ServerRefusal } from '../remote/file-server.ts';
import type { Connection } from '../remote/pool.ts';
import { heardWithin, silenceFault } from '../remote/waiting.ts';
import { logIn, type SshLink } from './login.ts';

/** What ssh2 learns from the server at the start, and has no public way to tell. */
interface Negotiated {
  _extensions?: Record<string, string>;
  _maxWriteLen?: number;
  _maxReadLen?: number;
}

export type Channel = SFTPWrapper & Negotiated;
export type Reply<T> = (error?: Error | null, value?: T) => void;

const statuses: Record<number, [FaultKind, string]> = {
  2: ['missing', 'it does not exist'],
  3: ['unavailable', 'permission denied'],
  4: ['unavailable', 'the server reports a failure, such as a full disk'],
  5: ['invalid', 'the server does not accept the name'],
  8: ['refused', 'the server does not support that'],
};

const PORTABLE_REQUEST = 32_000;
const CHECK_MS = 5000;

/** One SSH connection with its SFTP channel. Any number of requests may be under way on it. */
export class Session implements Connection {
  readonly #link: SshLink;
  readonly #who: string;
  readonly #pending = new Set<(fault: Fault) => void>();
  readonly #silence: NodeJS.Timeout | undefined;
  #channel!: Channel;
  readonly #sideChannels = new Map<number, Promise<Channel | undefined>>();
  #ended: Fault | undefined;
  spent = false;
  /** The quickest answer so far. */
  roundTripMs = Number.POSITIVE_INFINITY;

  static async open(partner: PartnerSettings, address: PartnerAddress): Promise<Session> {
    const session = new Session(await logIn(partner, address), address.who, partner.timeoutMs);
    try {
      session.#channel = await session.#openChannel();
      return session;
    } catch (error) {
      session.close();
      throw error;
    }
  }

  private constructor(link: SshLink, who: string, timeoutMs: number) {
    this.#link = link;
    this.#who = who;
    link.client.on('error', (error) => this.#end(networkFault(error, who)));
    for (const event of ['end', 'close']) link.socket.prependListener(event, () => this.#lost());
    const onSilence = (): void => {
      if (this.#pending.size > 0) this.#end(silenceFault(who, timeoutMs));
    };
    this.#silence = timeoutMs > 0 ? setTimeout(onSilence, timeoutMs).unref() : undefined;
  }

  get closed(): boolean {
    return this.#ended !== undefined;
  }

  get writeSize(): number {
    return this.#channel._maxWriteLen ?? PORTABLE_REQUEST;
  }

  get readSize(): number {
    return this.#channel._maxReadLen ?? PORTABLE_REQUEST;
  }

  get channel(): Channel {
    return this.#channel;
  }

  /** OpenSSH's own SFTP server on Unix: its files are plain files. Others borrow its banner, but not its extensions. */
  get isOpenSsh(): boolean {
    const extensions = Object.keys(this.#channel._extensions ?? {});
    const areItsOwn = extensions.every((name) => /@openssh\.com$|^copy-data$|^home-directory$/.test(name));
    return /^OpenSSH_\d/.test(this.#link.software) && areItsOwn && extensions.includes('fstatvfs@openssh.com');
  }

  has(extension: string): boolean {
    return this.#channel._extensions?.[extension] === '1';
  }

  /** One request. `action` completes "Cannot ..." in the fault. */
  call<T = void>(action: string, send: (sftp: Channel, reply: Reply<T>) => void, channel = this.#channel): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#ended) return reject(this.#ended);
      if (this.#pending.size === 0) this.#silence?.refresh();
      // The packets of a large request leave in one system call.
      this.#link.socket.cork();
      process.nextTick(() => this.#link.socket.uncork());
      const sentAt = performance.now();
      send(channel, (error, value) => {
        this.roundTripMs = Math.min(this.roundTripMs, performance.now() - sentAt);
        this.#pending.delete(reject);
        if (!this.#ended) this.#silence?.refresh();
        if (error) reject(this.#faultOf(error, action));
        else resolve(value as T);
      });
      this.#pending.add(reject);
    });
  }

  /** A further channel, if the server allows one. It has its own window and its own server process. */
  sideChannel(number: number): Promise<Channel | undefined> {
    const channel = this.#sideChannels.get(number) ?? this.#openChannel().catch(() => undefined);
    this.#sideChannels.set(number, channel);
    return channel;
  }

  async check(): Promise<void> {
    const answer = this.call<string>('find the login folder', (sftp, reply) => sftp.realpath('.', reply));
    await heardWithin(answer, CHECK_MS, this.#who).catch((error: unknown) => {
      if (error instanceof ConnectFault) throw error;
    });
  }

  close(): void {
    if (!this.#ended) this.#link.client.end();
    this.#lost();
  }

  async #openChannel(): Promise<Channel> {
    const channel = await this.call<Channel>('start SFTP', (_, reply) =>
      this.#link.client.sftp((error, sftp) => {
        if (!error) return reply(null, sftp);
        const cause = `it offers no SFTP (${messageOf(error)}). Ask the partner to turn SFTP on for this user`;
        reply(new Fault('refused', `Cannot use ${this.#who}: ${cause}`));
      }),
    );
    channel.on('error', (error: Error) => this.#end(networkFault(error, this.#who)));
    return channel.on('end', () => this.#lost()).on('close', () => this.#lost());
  }

  #faultOf(error: Error & { code?: unknown }, action: string): Fault {
    if (error instanceof Fault) return error;
    // Without a status from the server, or with 6 or 7, the channel is gone.
    if (typeof error.code !== 'number' || error.code === 6 || error.code === 7) return this.#lost();
    const [kind, cause] = statuses[error.code] ?? ['unavailable', 'the server refused'];
    const standard = /^(no such file|permission denied|failure|bad message|operation unsupported)/i.test(error.message);
    return new ServerRefusal(
      kind,
      `Cannot ${action} at ${this.#who}: ${cause}${standard ? '' : ` (${printable(error.message)})`}`,
    );
  }

  #lost(): Fault {
    return this.#end(networkFault(new Error('the connection was cut'), this.#who));
  }

  #end(fault: Fault): Fault {
    if (this.#ended) return this.#ended;
    this.#ended = fault;
    clearTimeout(this.#silence);
    for (const reject of this.#pending) reject(fault);
    this.#pending.clear();
    this.#link.hangUp();
    return fault;
  }
}
