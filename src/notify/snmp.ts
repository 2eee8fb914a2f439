import { lookup } from 'node:dns/promises';
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import type { ChannelSettings } from '../model/settings.ts';
import { addressOf } from './connection.ts';
import { engineIdOf } from './engine-id.ts';
import { type Message, subjectOf, textOf } from './message.ts';

/** As in mibs/DROPGATE-MIB.txt. */
const MIB_OID = '1.3.6.1.4.1.8072.9999.9999.7363';
const TYPE = { text: 4, unsigned: 66 };
const INFORM_TRIES = 3;
const ENGINE_EPOCH = Date.UTC(2025, 0, 1);

interface Binding {
  oid: string;
  type: number;
  value: number | Buffer;
}

type Notify = (oid: string, bindings: Binding[], done: (error: Error | null) => void) => void;

interface Session extends EventEmitter {
  trap: Notify;
  inform: Notify;
  send(request: { message: { msgSecurityParameters?: object } }, noWait: boolean): void;
  close(): void;
}

/** The part of net-snmp that is used. It comes without types. */
interface NetSnmp {
  Version2c: number;
  SecurityLevel: Record<'noAuthNoPriv' | 'authNoPriv' | 'authPriv', number>;
  AuthProtocols: Record<string, number>;
  PrivProtocols: Record<string, number>;
  createSession(host: string, community: string, options: object): Session;
  createV3Session(host: string, user: object, options: object): Session;
}

export async function sendSnmp(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  const { oid = MIB_OID, inform = false } = channel;
  const session = await openSession(channel, message.node);
  try {
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      session.on('error', reject);
      session[inform ? 'inform' : 'trap'](`${oid}.0.${message.fault ? 1 : 2}`, bindingsOf(message, oid), (error) =>
        error ? reject(snmpFault(error)) : resolve(),
      );
    });
  } finally {
    session.close();
  }
}

async function openSession(channel: ChannelSettings, node: string): Promise<Session> {
  const snmp: NetSnmp = createRequire(import.meta.url)('net-snmp');
  const { user, password, privacyPassword, authentication = 'sha256', privacy = 'aes' } = channel;
  const { host, port } = addressOf(new URL(channel.url), 162);
  const { address, family } = await lookup(host);
  const options = {
    ...{ port, trapPort: port, transport: family === 6 ? 'udp6' : 'udp4' },
    retries: INFORM_TRIES - 1,
    timeout: Math.ceil(channel.timeoutMs / (INFORM_TRIES + 1)),
  };
  if (user === undefined) {
    return snmp.createSession(address, channel.community ?? 'public', { ...options, version: snmp.Version2c });
  }
  const login = {
    name: user,
    level: snmp.SecurityLevel[privacyPassword ? 'authPriv' : password ? 'authNoPriv' : 'noAuthNoPriv'],
    ...(password && { authProtocol: snmp.AuthProtocols[authentication], authKey: password }),
    ...(privacyPassword && { privProtocol: snmp.PrivProtocols[privacy], privKey: privacyPassword }),
  };
  const session = snmp.createV3Session(address, login, { ...options, engineID: engineIdOf(channel, node) });
  if (!channel.inform) keepEngineTime(session);
  return session;
}

/** net-snmp dates each trap 0. By RFC 3414, a receiver drops those that come 150 seconds after the first. */
function keepEngineTime(session: Session): void {
  const send = session.send.bind(session);
  session.send = (request, noWait) => {
    Object.assign(request.message.msgSecurityParameters ?? {}, {
      msgAuthoritativeEngineBoots: 1,
      msgAuthoritativeEngineTime: Math.max(0, Math.floor((Date.now() - ENGINE_EPOCH) / 1000)),
    });
    send(request, noWait);
  };
}

/** Together they fit the 1,472 bytes that a receiver should take. */
function bindingsOf(message: Message, oid: string): Binding[] {
  const { id, node, count, items } = message;
  const { title, fields, number } = items[0];
  const text = (value: string, mostBytes: number): Omit<Binding, 'oid'> => ({
    type: TYPE.text,
    value: Buffer.from(clip(value, mostBytes)),
  });
  const unsigned = (value: number): Omit<Binding, 'oid'> => ({ type: TYPE.unsigned, value: value >>> 0 });
  return [
    text(printable(node), 64),
    text(count === 1 ? printable(title) : 'Digest', 64),
    text(subjectOf(message), 255),
    text(textOf(message, 5), 600),
    unsigned(count),
    unsigned(count === 1 ? Number(fields.number ?? number ?? 0) : 0),
    text(id, 64),
  ].map((binding, index) => ({ oid: `${oid}.1.${index + 1}.0`, ...binding }));
}

function snmpFault(error: Error): Fault {
  if (error.name === 'RequestTimedOutError') {
    return new Fault(
      'unreachable',
      'the inform was not answered. A receiver is silent also at a wrong community or login',
    );
  }
  return new Fault(error.name === 'ResponseInvalidError' ? 'refused' : 'unreachable', error.message);
}
