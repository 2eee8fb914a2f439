import { once } from 'node:events';
import { createServer } from 'node:net';
import { posix } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { CUT, mailbox } from './mailbox.ts';

const stamp = (seconds) => new Date(seconds * 1000).toISOString().replace(/\D/g, '').slice(0, 14);

/** A plain FTP server with MLST in front of a `mailbox`, until the test ends. */
export async function startModelFtp(habits = {}) {
  const box = mailbox(habits);
  const open = new Set();
  async function listen(onSocket) {
    const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
      open.add(() => socket.destroy());
      onSocket(
        socket.on('error', () => {}),
        server,
      );
    });
    open.add(() => server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  }
  const port = await listen((socket) => serve(socket, box, listen).catch(() => socket.destroy()));
  onTestFinished(() => {
    for (const close of open) close();
  });
  return { ...box, port, partner: { url: `ftp://acme@127.0.0.1:${port}`, password: 'open-sesame' } };
}

async function serve(control, box, listen) {
  const say = (line) => control.write(`${line}\r\n`);
  const facts = ({ isFolder, size, seconds, name }) =>
    `type=${isFolder ? 'dir' : 'file'};${size === undefined ? '' : `size=${size};`}modify=${stamp(seconds)}; ${name}`;
  let [folder, restart] = ['/', 0];
  let data;
  let renaming;

  async function send(bytes, last = '226 Done') {
    say('150 Sending');
    const socket = await data;
    if (!socket.destroyed) await new Promise((resolve) => socket.once('close', resolve).resume().end(bytes));
    return last;
  }

  const commands = {
    USER: () => '331 Password',
    PASS: (_, password) => box.habits.loginReply ?? (box.logIn(password) ? '230 Welcome' : '530 Login incorrect'),
    FEAT: () => '211-Features\r\n MLST type*;size*;modify*;\r\n211 End',
    TYPE: () => '200 Binary',
    NOOP: () => '200 Here',
    PWD: () => `257 "${folder}"`,
    CWD(path) {
      if (!box.isFolder(path)) return '550 Not a folder';
      folder = path;
      return '250 Entered';
    },
    async EPSV() {
      let connected;
      data = new Promise((resolve) => (connected = resolve));
      return `229 Passive (|||${await listen((socket, server) => server.close() && connected(socket))}|)`;
    },
    REST(_, offset) {
      restart = Number(offset);
      return '350 Restarting';
    },
    MLST: (path) => `250-Facts\r\n ${facts(box.stat(path))}\r\n250 End`,
    SIZE: (path) => `213 ${box.stat(path).size}`,
    MLSD(path) {
      const all = box.list(path);
      const shown = all.slice(0, box.habits.listsAtMost);
      const last = shown.length < all.length ? `226 Output truncated to ${shown.length} matches` : undefined;
      return send(shown.map((each) => `${facts(each)}\r\n`).join(''), last);
    },
    RETR: (path) => send(box.read(path).subarray(box.habits.ignoresRestart ? 0 : restart)),
    async STOR(path) {
      const upload = box.open(path, restart > 0);
      let position = restart;
      say('150 Receiving');
      try {
        const socket = await data;
        for await (const bytes of socket.iterator({ destroyOnReturn: false })) {
          upload.write(bytes, position);
          position += bytes.length;
        }
        // Node can show a reset as a plain end. Only a write tells them apart.
        await new Promise((resolve, reject) => socket.write(' ', (error) => (error ? reject(error) : resolve())));
        socket.end();
      } catch {
        upload.drop();
        return '426 Cut';
      }
      upload.close();
      return '226 Received';
    },
    RNFR(path) {
      renaming = path;
      return '350 To where';
    },
    RNTO: (path) => box.rename(renaming, path) ?? '250 Renamed',
    DELE: (path) => box.remove(path) ?? '250 Removed',
    MKD: (path) => box.makeFolder(path) ?? '257 Created',
  };

  say('220 Ready');
  for await (const line of createInterface({ input: control, crlfDelay: Number.POSITIVE_INFINITY })) {
    const [, verb, argument] = /^(\w+) ?(.*)$/.exec(line);
    try {
      say((await commands[verb]?.(posix.resolve(folder, argument), argument)) ?? '502 Not known');
    } catch (error) {
      if (error === CUT) throw error;
      say(error.code === 'ENOENT' ? '550 No such file' : '550 Permission denied');
    }
    if (verb === 'RETR' || verb === 'STOR') restart = 0;
  }
}
