import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import tls from 'node:tls';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';
import { scratch } from '../support/scratch.ts';

/** A self-signed certificate for 127.0.0.1; `file` holds it. */
export function certificate(days = 90) {
  const folder = scratch();
  const [file, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const words = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -days ${days}`.split(' ');
  const files = ['-addext', 'subjectAltName=IP:127.0.0.1', '-out', file, '-keyout', keyFile];
  execFileSync('openssl', [...words, ...files], { stdio: 'pipe' });
  return { file, pair: { cert: readFileSync(file), key: readFileSync(keyFile) } };
}

export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export async function mailServer({ port, ...options } = {}) {
  const mails = [];
  const smtp = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    disabledCommands: options.key ? [] : ['STARTTLS'],
    ...options,
    async onData(stream, { envelope, secure, user }, done) {
      const raw = Buffer.concat(await stream.toArray()).toString();
      if (stream.sizeExceeded) return done(Object.assign(new Error('Too large'), { responseCode: 552 }));
      mails.push({ ...parseMail(raw), raw, secure, user, to: envelope.rcptTo.map(({ address }) => address) });
      done();
    },
  }).on('error', () => {});
  const bound = await listen(smtp.server, port);
  return { mails, url: `${options.secure ? 'smtps' : 'smtp'}://127.0.0.1:${bound}` };
}

/** Offers STARTTLS, gives `answer` to it, and then speaks no TLS. */
export async function brokenTlsRelay(answer) {
  const lines = [];
  const serve = (socket) => {
    let state = 'commands';
    socket.write('220 relay\r\n');
    socket.on('data', (bytes) => {
      if (state === 'tls') return socket.end('this is no TLS\r\n');
      for (const line of String(bytes).split('\r\n').slice(0, -1)) {
        lines.push(line);
        if (state === 'data' && line !== '.') continue;
        state = { DATA: 'data', STARTTLS: 'tls' }[line] ?? 'commands';
        const reply = { EHLO: '250-relay\r\n250 STARTTLS', STARTTLS: answer.trim(), DATA: '354 Go on' };
        socket.write(`${reply[line.split(' ')[0]] ?? '250 OK'}\r\n`);
      }
    });
  };
  return { lines, url: `smtp://127.0.0.1:${await listen(net.createServer(serve))}` };
}

/** `answer(request)` gives `{ status, body, headers }`. A request has its `path`, `text` and `method`. */
export async function httpServer(answer = () => ({})) {
  const requests = [];
  const server = http.createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray().catch(() => [])).toString();
    requests.push({ path: request.url, method: request.method, headers: request.headers, text });
    const { status = 200, body = '', headers } = answer(requests.at(-1));
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  return { requests, url: `http://127.0.0.1:${await listen(server)}` };
}

function parseMail(raw) {
  const split = raw.indexOf('\r\n\r\n');
  const lines = raw
    .slice(0, split)
    .replace(/\r\n(?=[ \t])/g, '')
    .split('\r\n');
  const headers = Object.fromEntries(
    lines.map((line) => /^(.*?): ?(.*)$/s.exec(line)).map((m) => [m[1].toLowerCase(), m[2]]),
  );
  const unquote = (text) =>
    Buffer.from(
      text.replace(/=\r\n/g, '').replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
      'latin1',
    );
  const decoders = { 'quoted-printable': unquote, base64: (text) => Buffer.from(text, 'base64') };
  const subject = headers.subject.replace(/=\?UTF-8\?([QB])\?(.*?)\?=(?: (?==\?))?/g, (_, kind, text) =>
    kind === 'B' ? decoders.base64(text) : unquote(text.replaceAll('_', ' ')),
  );
  const text = String((decoders[headers['content-transfer-encoding']] ?? String)(raw.slice(split + 4)));
  return { headers, subject, text: text.replaceAll('\r\n', '\n') };
}

/** Set `answer` to a status, or to 'never'. `requests` has every request, `accepted` the bodies that got a 200. */
export async function webhookServer({ pair, answer = 200, port } = {}) {
  const hook = { answer, requests: [], accepted: [] };
  const serve = async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    if (body === '') return;
    hook.requests.push({ headers: request.headers, path: request.url, body, json: JSON.parse(body) });
    if (hook.answer === 200) hook.accepted.push(JSON.parse(body));
    if (hook.answer !== 'never') response.writeHead(hook.answer, { location: '/elsewhere' }).end();
  };
  const bound = await listen(pair ? https.createServer(pair, serve) : http.createServer(serve), port);
  return Object.assign(hook, { url: `${pair ? 'https' : 'http'}://127.0.0.1:${bound}/hook` });
}

export async function syslogServer(kind, pair) {
  const received = [];
  if (kind === 'udp') {
    const socket = createSocket('udp4').on('message', (bytes) => received.push(String(bytes)));
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void socket.close());
    return { received, url: `syslog://127.0.0.1:${socket.address().port}` };
  }
  const serve = (socket) => {
    const chunks = [];
    socket.on('data', (chunk) => chunks.push(chunk)).on('end', () => received.push(String(Buffer.concat(chunks))));
  };
  const port = await listen(kind === 'tls' ? tls.createServer(pair, serve) : net.createServer(serve));
  return { received, url: `syslog+${kind}://127.0.0.1:${port}` };
}

/** A port of ours on which every connection is cut at once, or with `silent` is kept and never answered. */
export function brokenServer({ silent = false } = {}) {
  return listen(net.createServer((socket) => silent || socket.resetAndDestroy()));
}

export const channel = (url, more = {}) => ({
  name: 'ops',
  url,
  format: 'json',
  to: ['ops@example.com'],
  maxAttachment: 10_000_000,
  digestMs: 60_000,
  timeoutMs: 60_000,
  ...more,
});
