import { constants } from 'node:fs';
import { FileSystem, folderOf, nameOf } from '../machine/file-system.mjs';
import { Folder } from './folder.mjs';

const PIECE = 48;
const temporaryOf = (path, token) => `${folderOf(path)}/.dropgate-${token}.tmp`;

/** A server that never loses what it has answered for. Its line does fail, and so does its word. */
export class Partner {
  isDown = false;
  /** The tokens of what it has published. Only an upload of the kind 'recorded' can ask. */
  published = new Set();

  constructor(clock) {
    this.system = new FileSystem(clock, 1);
    for (const path of ['/in', '/out', '/sent']) this.system.mkdir(path);
  }

  folder(path) {
    return new Folder(`bank:${path}`, { system: this.system, path });
  }
}

/** The contract of src/endpoints/endpoint.ts, for one program. */
export function partnerEndpoint(world, program) {
  const { partner, clock, random, scenario } = world;
  const { system } = partner;
  const fault = (kind, text) => new program.product.Fault(kind, `bank: ${text}`);
  const raise = (kind, text) => {
    throw fault(kind, text);
  };

  async function call(kind, name, path, perform) {
    await clock.sleep(random.next() * 3);
    const refuse = (lost) => {
      if (lost || random.chance(0.5)) return fault('unreachable', 'the connection broke');
      return fault(random.chance(0.8) ? 'unavailable' : world.refusedForGood(), `it refuses to ${name} ${path}`);
    };
    try {
      if (partner.isDown) raise('unreachable', 'the connection was refused');
      return world.fate.call(program, { side: 'partner', kind, name, path, perform, refuse });
    } finally {
      await clock.sleep(random.next() * 3, program);
    }
  }

  const entryOf = (name, file) => ({ name, type: file.isFolder ? 'folder' : 'file', version: remoteVersionOf(file) });
  const existing = (path) => system.find(path) ?? raise('missing', `there is no ${path}`);
  const removeIfThere = (path) => void (system.find(path) && system.remove(path));

  // Such a server has no call that removes one version only. The manual says so, under what is not promised.
  const lookedAt = new Map();
  function retiring(path) {
    const text = system.find(path)?.text;
    if (text !== undefined && lookedAt.has(path) && lookedAt.get(path) !== text) {
      world.excuse(world.ledger.atSource(text), 'it came to a partner between the look and the removal');
    }
    return path;
  }

  function write(path, bytes, position) {
    const handle = system.open(path, constants.O_WRONLY | constants.O_CREAT);
    system.truncate(handle, position);
    system.write(handle, bytes, position);
    system.close(handle);
  }

  function finalPath({ path, ifExists }) {
    if (ifExists === 'fail' && system.find(path)) raise('exists', `${path} exists already`);
    let free = path;
    for (let number = 1; ifExists === 'rename' && system.find(free); number++) free = `${path}.${number}`;
    return free;
  }

  function rename(from, { path, ifExists, token }) {
    existing(from);
    if (ifExists !== 'replace' && system.find(path)) raise('exists', `${path} exists already`);
    system.rename(from, path);
    partner.published.add(token);
  }

  async function stageHidden(request, content) {
    const { token, ifExists, resume, checkpointEvery, signal } = request;
    const temporary = temporaryOf(request.path, token);
    let position = 0;
    const path = await call('change', 'open', temporary, () => {
      const chosen = finalPath(request);
      if (resume && system.find(temporary)?.text.length >= resume.offset) position = resume.offset;
      write(temporary, Buffer.alloc(0), position);
      return chosen;
    });
    // An open file stays writable when its name is removed.
    const file = system.find(temporary);
    for await (const chunk of content.from(position)) {
      signal.throwIfAborted();
      await call(
        'change',
        'write',
        temporary,
        () => file && system.find(temporary) === file && write(temporary, chunk, position),
      );
      position += chunk.length;
      if (checkpointEvery > 0 && chunk.length >= PIECE) await request.onCheckpoint({ offset: position });
    }
    const size = await call('look', 'stat', temporary, () => system.find(temporary)?.text.length);
    if (size !== position) raise('unavailable', `${temporary} is not what was written`);
    return { path, token, ifExists };
  }

  /** A drop box: it takes the file at its close, and drops one whose connection is cut before that. */
  async function uploadDirectly(request, content) {
    const { token, ifExists } = request;
    const upload = { path: await call('look', 'open', request.path, () => finalPath(request)), token, ifExists };
    const chunks = [];
    for await (const chunk of content.from(0)) chunks.push(await call('look', 'write', upload.path, () => chunk));
    await request.beforeLastByte(upload);
    await call('change', 'close', upload.path, () => {
      if (ifExists !== 'replace' && system.find(upload.path)) raise('exists', `${upload.path} exists already`);
      write('/incoming', Buffer.concat(chunks), 0);
      rename('/incoming', upload);
    });
    return upload;
  }

  async function* download(path, file, { text, mtime, faultsBefore }, offset, signal) {
    for (let at = offset; at < text.length; at += PIECE) {
      signal.throwIfAborted();
      yield await call('look', 'read', path, () => Buffer.from(text.slice(at, at + PIECE), 'latin1'));
    }
    await call('change', 'close', path, () => {
      if (file.mtime !== mtime) raise('changed', `${path} changed while it was being read`);
      if (scenario.source === 'mailbox' && system.find(path) === file) world.handOut(path, file, faultsBefore);
    });
  }

  return {
    probe: () => call('look', 'probe', '', () => {}),
    stat: (path) =>
      call('look', 'stat', path, () => {
        const file = system.find(path);
        lookedAt.set(path, file?.text);
        return file && entryOf(nameOf(path), file);
      }),
    list: (path) => call('look', 'list', path, () => system.list(path).map(({ name, file }) => entryOf(name, file))),
    read(path, { offset = 0, signal }) {
      const faultsBefore = world.fate.faults;
      return call('look', 'open', path, () => {
        const file = existing(path);
        const chunks = download(path, file, { text: file.text, mtime: file.mtime, faultsBefore }, offset, signal);
        return { version: remoteVersionOf(file), chunks, close: async () => {} };
      });
    },
    stage: scenario.upload === 'direct' ? uploadDirectly : stageHidden,
    publish: (staged) =>
      call('change', 'publish', staged.path, () => rename(temporaryOf(staged.path, staged.token), staged)),
    find: ({ path, token }) =>
      call('look', 'find', path, () => {
        if (system.find(temporaryOf(path, token))) return 'waiting';
        if (scenario.upload !== 'recorded') return 'gone';
        return partner.published.has(token) ? 'published' : 'void';
      }),
    discard: (path, token) =>
      call('change', 'discard', temporaryOf(path, token), () => removeIfThere(temporaryOf(path, token))),
    remove: (path) => call('change', 'remove', path, () => removeIfThere(retiring(path))),
    move: (from, to) =>
      call('change', 'move', `${from} > ${to}`, () => rename(system.find(to) ? from : retiring(from), { path: to })),
    close: async () => {},
  };
}

/** As SFTP has it: no change time and no inode. */
export function remoteVersionOf(file) {
  return { size: file.text.length, mtime: String(file.mtime), ctime: '', identity: '' };
}
