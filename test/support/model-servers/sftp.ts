import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { posix } from 'node:path';
import ssh2 from 'ssh2';
import { onTestFinished } from 'vitest';
import { fingerprintOf } from '../../../src/endpoints/sftp/host-keys.ts';
import { CUT, mailbox } from './mailbox.ts';

const key = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'sec1', format: 'pem' });
const [OK, EOF, MISSING, DENIED, FAILURE] = [0, 1, 2, 3, 4];
const [WRITE, TRUNCATE] = [0x02, 0x10];

/** An SFTP server in front of a `mailbox`, until the test ends. `habits.logIn` takes over the authentication. */
export async function startModelSftp(habits = {}) {
  const box = mailbox(habits);
  const clients = new Set();
  const server = new ssh2.Server({ hostKeys: [key] }, (client) => {
    clients.add(client);
    client.on('error', () => {});
    client.on('authentication', (attempt) => {
      const judge = (password) => (box.logIn(password) ? attempt.accept() : attempt.reject(methods));
      const methods = ['password', 'keyboard-interactive'];
      if (habits.logIn) habits.logIn(attempt, box, client);
      else if (attempt.method === 'password') judge(attempt.password);
      else if (attempt.method === 'keyboard-interactive') attempt.prompt('Password: ', ([answer]) => judge(answer));
      else attempt.reject(methods);
    });
    client.on('session', (accept) => accept().on('sftp', (start) => serve(start(), box, client)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const client of clients) client._sock.destroy();
  });
  const { port } = server.address();
  const hostKey = [fingerprintOf(ssh2.utils.parseKey(key).getPublicSSH())];
  return { ...box, port, partner: { url: `sftp://acme@127.0.0.1:${port}`, password: 'open-sesame', hostKey } };
}

function serve(sftp, box, client) {
  const handles = new Map();
  let count = 0;
  const give = (id, opened) => {
    handles.set(String(++count), opened);
    sftp.handle(id, Buffer.from(String(count)));
  };
  const attributes = ({ isFolder, size, seconds }) => ({
    mode: 0o755 | (box.habits.noTypeBits ? 0 : isFolder ? 0o40000 : 0o100000),
    size,
    atime: seconds,
    mtime: seconds,
  });
  const listed = (facts) => ({
    filename: facts.name,
    longname: box.habits.noLongNames
      ? facts.name
      : `${facts.isFolder ? 'd' : '-'}rwxr-xr-x 1 a a 0 Jan 1 ${facts.name}`,
    attrs: attributes(facts),
  });
  const done =
    (work) =>
    (id, ...rest) => {
      work(...rest);
      sftp.status(id, OK);
    };
  const requests = {
    REALPATH: (id) => sftp.name(id, [{ filename: '/' }]),
    STAT: (id, path) => sftp.attrs(id, attributes(box.stat(path))),
    LSTAT: (id, path) => requests.STAT(id, path),
    FSTAT: (id, { path }) => requests.STAT(id, path),
    OPENDIR: (id, path) => give(id, { entries: box.list(path) }),
    READDIR: (id, { entries }) =>
      entries.length > 0 ? sftp.name(id, entries.splice(0, 50).map(listed)) : sftp.status(id, EOF),
    OPEN: (id, path, flags) =>
      give(id, flags & WRITE ? { path, upload: box.open(path, !(flags & TRUNCATE)) } : { path, bytes: box.read(path) }),
    READ: (id, { bytes }, at, length) =>
      at < bytes.length ? sftp.data(id, bytes.subarray(at, at + length)) : sftp.status(id, EOF),
    WRITE: done(({ upload }, at, bytes) => upload.write(bytes, at)),
    CLOSE: done((opened) => {
      const { upload } = opened;
      opened.upload = undefined;
      upload?.close();
    }),
    RENAME: done(box.rename),
    REMOVE: done(box.remove),
    MKDIR: done(box.makeFolder),
  };
  const named = (value) => (typeof value === 'string' ? posix.resolve('/', value) : value);
  for (const [name, answer] of Object.entries(requests)) {
    sftp.on(name, (id, first, ...rest) => {
      try {
        answer(id, Buffer.isBuffer(first) ? handles.get(String(first)) : named(first), ...rest.map(named));
      } catch (error) {
        if (error === CUT) client._sock.destroy();
        else sftp.status(id, { ENOENT: MISSING, EACCES: DENIED }[error.code] ?? FAILURE);
      }
    });
  }
  client.on('close', () => {
    for (const { upload } of handles.values()) upload?.drop();
  });
}
