import { isIP, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { Client, FTPError, type FTPResponse } from 'basic-ftp';
import { parseEpsvResponse, parsePasvResponse } from 'basic-ftp/dist/transfer.js';
import { type Fault, type FaultKind, messageOf } from '../../base/fault.ts';
import { nameFromBytes, nameToBytes, printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { ConnectFault, networkFault } from '../connect-fault.ts';
import { type PartnerAddress, tlsOptionsOf, unusableName } from '../remote/address.ts';
import { dial } from '../remote/dial.ts';
import { ServerRefusal } from '../remote/file-server.ts';
import type { Connection } from '../remote/pool.ts';
import { heardWithin, silenceFault } from '../remote/waiting.ts';

const CHECK_MS = 5000;
const TICKET_MS = 2000;
const LONGEST_LISTING = 256 * 1024 * 1024;
const TOO_MANY =
  /too many (conn|sess|cli|user)|maximum (number|conn)|(connection|session|user) limit|already (conn|logged)/i;

// The connection is set to Latin-1, one character for each byte, so that names pass unchanged.
export const toWire = (name: string): string => nameToBytes(name).toString('latin1');
export const fromWire = (text: string): string => nameFromBytes(Buffer.from(text, 'latin1'));

/** One logged-in FTP connection. It does one thing at a time. */
export class Control implements Connection {
  readonly client: Client;
  readonly who: string;
  /** Where the next upload starts in its file. */
  restartAt = 0;
  /** Whether the server has MLST and MLSD, which give exact facts. */
  hasFacts = false;
  /** The data connection's TLS handshake. The library would end an empty upload in the middle of it. */
  secured: Promise<unknown> | undefined;
  /** Hears each reply, also those that the library keeps to itself. */
  onReply: ((reply: FTPResponse) => void) | undefined;
  readonly #partner: PartnerSettings;
  /** Data connections go to the host of the control connection: the address that a server behind NAT names is of no use. */
  #dataHost = '';
  #plainData: Socket | undefined;
  #isClosed = false;
  #awaitsTickets: boolean;
  /** It would take "a " for "a", which is another file. */
  #trimsNames = false;
  #home = '/';
  #extendedPassive = true;

  static async open(partner: PartnerSettings, address: PartnerAddress): Promise<Control> {
    const control = new Control(address.who, partner);
    try {
      await heardWithin(control.#logIn(partner, address), partner.timeoutMs, address.who);
      return control;
    } catch (error) {
      control.close();
      if (!(error instanceof FTPError)) throw control.faultOf(error, 'log in');
      throw new ConnectFault('connection', `Cannot reach ${address.who}: it answered ${replyOf(error)}`);
    }
  }

  private constructor(who: string, partner: PartnerSettings) {
    this.who = who;
    this.#partner = partner;
    this.#awaitsTickets = partner.proxy !== undefined;
    this.client = new Client(partner.timeoutMs, { maxListingBytes: LONGEST_LISTING });
    this.client.ftp.encoding = 'latin1';
    this.client.prepareTransfer = () => this.#openDataConnection();
    const { ftp } = this.client;
    const handle = ftp.handle.bind(ftp);
    ftp.handle = (command = '', handler) => {
      const path = this.#trimsNames && /^(?!PASS|USER)\w+ (.*[ \t])$/s.exec(command)?.[1];
      if (path) return Promise.reject(unusableName(fromWire(path), who, 'the server drops spaces at its end'));
      return handle(command || undefined, (reply, task) => {
        if (!(reply instanceof Error)) this.onReply?.(reply);
        handler(reply, task);
      });
    };
  }

  get closed(): boolean {
    return this.client.closed;
  }

  /** `action` completes "Cannot ..." in the fault. */
  async call<T>(action: string, work: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await work(this.client);
    } catch (error) {
      throw this.faultOf(error, action);
    }
  }

  /** The reply's text, or undefined if the server says that there is no such file. */
  ask(verb: string, path: string): Promise<string | undefined> {
    return this.call(`look at ${printable(path)}`, async (client) => {
      const reply = await client.sendIgnoringError(`${verb} ${toWire(path)}`);
      if (reply.code === 550 && !(verb !== 'CWD' && isDenial(reply.message))) return undefined;
      if (reply.code >= 400) throw new FTPError(reply);
      return reply.message;
    });
  }

  /** Does `work` inside a folder. Undefined if it cannot be entered. */
  async inside<T>(folder: string, work: () => Promise<T>): Promise<T | undefined> {
    if ((await this.ask('CWD', folder)) === undefined) return undefined;
    try {
      return await work();
    } finally {
      // Relative paths start at the login folder, so a connection that cannot go back is of no more use.
      await this.client.cd(this.#home).catch(() => this.close());
    }
  }

  async check(): Promise<void> {
    try {
      await heardWithin(this.client.send('NOOP'), CHECK_MS, this.who);
    } catch (error) {
      const fault = this.faultOf(error, 'reach it');
      if (fault.kind === 'unreachable') throw fault;
    }
  }

  /** A data connection that just ends would pass for the end of the file. */
  close(): void {
    this.#isClosed = true;
    if (this.#plainData && !this.#plainData.destroyed && !this.#plainData.writableEnded)
      this.#plainData.resetAndDestroy();
    this.client.close();
  }

  faultOf(error: unknown, action: string): Fault {
    if (error instanceof FTPError && error.code !== 421 && error.code !== 426) {
      return new ServerRefusal(kindOf(error.code), `Cannot ${action} at ${this.who}: it answered ${replyOf(error)}`);
    }
    this.close();
    if (/^Timeout/.test(messageOf(error))) return silenceFault(this.who, this.client.ftp.timeout);
    return networkFault(error, this.who);
  }

  async #logIn(partner: PartnerSettings, { scheme, host, port, user, password, who }: PartnerAddress): Promise<void> {
    const { client } = this;
    const tls =
      scheme === 'ftp' ? {} : { host, ...(!isIP(host) && { servername: host }), ...(await tlsOptionsOf(partner)) };
    const socket = await this.#dial(host, port);
    this.#dataHost = partner.proxy ? host : (socket.remoteAddress ?? host);
    client.ftp.reset();
    client.ftp.socket = scheme === 'ftps+implicit' ? connectTls({ ...tls, socket }) : socket;
    if (scheme === 'ftps+implicit') client.ftp.tlsOptions = tls;
    const greeting: FTPResponse = await client.ftp.handle(undefined, (reply, task) => {
      if (reply instanceof Error) task.reject(reply);
      else if (reply.code >= 200) task.resolve(reply);
    });
    this.#trimsNames = greeting.message.includes('Pure-FTPd');
    if (scheme === 'ftps') {
      await client
        .useTLS(tls)
        .catch(refusal('identity', `Cannot use ${who}: it offers no TLS`, 'Check the URL with the partner'));
    }
    const advice =
      scheme === 'ftp' ? 'Check "user" and "password", and whether it wants ftps://' : 'Check "user" and "password"';
    await client
      .login(user && toWire(user), password && toWire(password))
      .catch(refusal('login', `Cannot log in to ${who} as ${user ?? 'anonymous'}`, advice));
    await client.useDefaultSettings();
    if (scheme !== 'ftp') {
      // The library asks for this too, but goes on if it is refused.
      await client
        .send('PROT P')
        .catch(refusal('identity', `Cannot use ${who}: it does not encrypt files`, 'Ask the partner to allow it'));
    }
    this.hasFacts = client.availableListCommands.includes('MLSD');
    this.#home = (await client.pwd()).replaceAll('""', '"');
  }

  async #dial(host: string, port: number): Promise<Socket> {
    const socket = await dial(this.#partner, { host, port, who: this.who });
    if (!this.#isClosed) return socket;
    socket.destroy();
    throw networkFault(new Error('the connection was cut'), this.who);
  }

  async #openDataConnection(): Promise<FTPResponse> {
    const { client } = this;
    let reply = this.#extendedPassive ? await client.sendIgnoringError('EPSV') : undefined;
    this.#extendedPassive = reply?.code === 229;
    if (!reply || !this.#extendedPassive) reply = await client.send('PASV');
    const port = this.#extendedPassive ? parseEpsvResponse(reply.message) : parsePasvResponse(reply.message).port;
    const socket = await this.#dial(this.#dataHost, port).catch((error: unknown) => {
      const advice = `${this.#partner.proxy ? 'The proxy' : 'A firewall'} must let the server's passive ports through`;
      throw new ConnectFault('connection', `Cannot reach ${this.who} on its data port ${port}. ${advice}`, {
        cause: error,
      });
    });
    const offset = this.restartAt;
    this.restartAt = 0;
    this.#plainData = client.ftp.hasTLS ? undefined : socket;
    client.ftp.dataSocket = this.#plainData ?? this.#secure(socket);
    try {
      if (offset > 0) await client.send(`REST ${offset}`);
    } catch (error) {
      client.ftp.dataSocket = undefined;
      throw error;
    }
    return reply;
  }

  /** Servers want the control connection's TLS session taken up, and each ticket may be good for one use only. */
  #secure(socket: Socket): TLSSocket {
    const { ftp } = this.client;
    const session = ftp.tlsSessionStore ?? (ftp.socket as TLSSocket).getSession();
    const secure = connectTls({ ...ftp.tlsOptions, socket, session });
    secure.on('session', (next) => {
      ftp.tlsSessionStore = next;
    });
    const ticket = new Promise((resolve) => secure.once('session', () => resolve(true)));
    this.secured = new Promise((resolve) => secure.once('secureConnect', resolve)).then(async () => {
      // A proxy closes both directions when one ends. A ticket that then finds nobody costs the end of the upload.
      if (!this.#awaitsTickets || secure.getProtocol() !== 'TLSv1.3') return;
      this.#awaitsTickets = Boolean(await Promise.race([ticket, sleep(TICKET_MS, false, { ref: false })]));
    });
    return secure;
  }
}

/** 550 stands for both "not there" and "not allowed". */
function isDenial(words: string): boolean {
  return (
    /permission|denied|not (allowed|permitted)/i.test(words.replace(/\S*\/\S*/g, '')) &&
    !/no such|not found|exist/i.test(words)
  );
}

function replyOf(error: FTPError): string {
  return `"${printable(fromWire(error.message)).slice(0, 300)}"`;
}

/** A reply from 500 up is final. One below that says "not now", and passes on. */
function refusal(step: 'identity' | 'login', what: string, advice: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof FTPError) || error.code < 500 || TOO_MANY.test(error.message)) throw error;
    throw new ConnectFault(step, `${what} (it answered ${replyOf(error)}). ${advice}`);
  };
}

/** 550 to 553 stand for no permission, no space and much else that may pass. */
function kindOf(code: number): FaultKind {
  return code >= 500 && code < 550 ? 'refused' : 'unavailable';
}
