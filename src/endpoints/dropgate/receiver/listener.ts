import { constants } from 'node:crypto';
import type { Socket } from 'node:net';
import { createServer, type SecureContextOptions, type Server } from 'node:tls';
import { errorCode, Fault, messageOf } from '../../../base/fault.ts';
import type { Address, Settings } from '../../../model/settings.ts';
import { readIdentity } from '../identity.ts';
import { CIPHERS } from '../messages.ts';
import { type Admission, admit } from './admit.ts';
import type { ListenerOptions, Receiver } from './call.ts';
import { createConfine } from './confine.ts';
import { publishFiles } from './publish-file.ts';
import { receiveFiles } from './receive-file.ts';
import { authoritiesIn } from './recognise.ts';
import { createRecords } from './records.ts';
import { commandRunner } from './run-command.ts';
import { openSeal } from './seal.ts';
import { StagedFiles } from './staged-files.ts';
import { startSweeper } from './sweep.ts';

const GREETING_MS = 30_000;
/** Connections that have not proved anything yet. The oldest makes way, so idle ones cannot lock senders out. */
const MOST_UNPROVEN = 128;

/** Listens at `receive.listen` for other dropgates. Throws 'exists' when the port is taken. */
export async function startListener(options: ListenerOptions): Promise<{ close(): Promise<void> }> {
  const { settings, store, log } = options;
  const address = settings().receive?.listen;
  if (!address) throw new Fault('invalid', 'The configuration has no "receive" section');
  const closing = new AbortController();
  const receiver: Receiver = {
    ...options,
    confine: createConfine(settings),
    records: createRecords(store, log),
    signal: closing.signal,
  };
  const staged = new StagedFiles(receiver, await openSeal(store));
  const services = {
    ...receiver,
    files: { ...receiveFiles(receiver, staged), ...publishFiles(receiver, staged) },
    commands: commandRunner(receiver),
  };
  const server = createTlsServer(options);
  const unproven = new Map<string, Socket>();
  const admitted = new Set<Admission>();
  const counts = new Map<string, number>();
  // The plain socket and the TLS socket around it share nothing public but their ends.
  const endsOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

  server.on('connection', (socket: Socket) => {
    const ends = endsOf(socket);
    if (unproven.size >= MOST_UNPROVEN) {
      const [oldestEnds, oldest] = unproven.entries().next().value as [string, Socket];
      unproven.delete(oldestEnds);
      oldest.destroy();
    }
    unproven.set(ends, socket);
    const isUnproven = (): boolean => unproven.get(ends) === socket;
    const timer = setTimeout(() => isUnproven() && socket.destroy(), GREETING_MS).unref();
    socket.once('close', () => {
      clearTimeout(timer);
      if (isUnproven()) unproven.delete(ends);
    });
  });
  server.on('secureConnection', (socket) => {
    const ends = endsOf(socket);
    try {
      const admission = admit(services, socket, counts, () => {
        unproven.delete(ends);
        void receiver.local.probe();
      });
      admitted.add(admission);
      void admission.ended.finally(() => admitted.delete(admission));
    } catch (error) {
      log.debug({}, `Cannot read the certificate of a connection: ${messageOf(error)}`);
      socket.destroy();
    }
  });
  server.on('tlsClientError', (error, socket) => {
    log.debug({}, `A connection to the partners' port ended before TLS: ${errorCode(error) ?? messageOf(error)}`);
    socket.destroy();
  });

  await listen(server, address);
  server.on('error', (error) => log.error({}, `Cannot accept a partner's connection: ${messageOf(error)}`));
  const sweeper = startSweeper(receiver);

  return {
    async close() {
      const reason = new Fault('unreachable', 'this node is stopping');
      const closed = new Promise((resolve) => server.close(resolve));
      for (const { link } of admitted) link.destroy(reason);
      for (const socket of unproven.values()) socket.destroy();
      closing.abort(reason);
      await Promise.all([closed, sweeper.stop(), ...[...admitted].map(({ ended }) => ended)]);
    },
  };
}

/** Looks at the certificate files for each connection, so that a renewal needs no restart. */
function createTlsServer({ settings, log }: ListenerOptions): Server {
  const warned = new Set<string>();
  const warn = ({ message }: Error): void => {
    if (!warned.has(message)) log.error({}, message);
    warned.add(message);
  };
  let context = secureContext(settings(), warn);
  // `recognise` decides who is let in: a pinned key has no CA that TLS could check.
  const server = createServer({ ...context, requestCert: true, rejectUnauthorized: false });
  return server.prependListener('connection', () => {
    try {
      const next = secureContext(settings(), warn);
      if (JSON.stringify(next) !== JSON.stringify(context)) server.setSecureContext(next);
      context = next;
    } catch (error) {
      warn(new Error(`${messageOf(error)}. Partners are still shown the certificate from before.`));
    }
  });
}

function secureContext(settings: Settings, warn: (fault: Error) => void): SecureContextOptions {
  const { cert, key } = readIdentity(settings);
  const files = new Set(Object.values(settings.receive?.from ?? {}).flatMap(({ ca }) => ca ?? []));
  return {
    cert,
    key,
    ca: [...files].flatMap((file) => authoritiesIn(file, warn).map(String)),
    minVersion: 'TLSv1.3',
    ciphers: CIPHERS,
    // Every connection proves itself afresh.
    secureOptions: constants.SSL_OP_NO_TICKET,
  };
}

function listen(server: Server, { host, port }: Address): Promise<void> {
  return new Promise((resolve, reject) => {
    server.once('error', (error) => {
      const taken = errorCode(error) === 'EADDRINUSE';
      const cause = taken ? 'another program uses that port' : messageOf(error);
      const message = `Cannot listen for partners on ${host}:${port}: ${cause}. Change receive.listen.`;
      reject(new Fault(taken ? 'exists' : 'unavailable', message, { cause: error }));
    });
    server.listen(port, host, resolve);
  });
}
