// Without a container engine: runs the Dockerfile's commands in order, each stage in a root folder of its own, then
// starts the result alone and as compose.yaml does. This host's system, Node and PostgreSQL stand in for the images.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parse } from 'yaml';
import { root } from './bundle.mjs';
import { run, scratchFolder, start, until } from './support/program.mjs';

if (process.getuid?.() !== 0) throw new Error('Run this as root, on Linux: it uses namespaces.');
const scratch = scratchFolder('image');
const node = dirname(dirname(process.execPath));
const registry = (await run('npm', ['config', 'get', 'registry'])).trim();

// The mounts are made in a namespace that ends with the command, so the scratch folder never has any.
const ENTER = `root=$1 user=$2 folder=$3; shift 3
  for path in /bin /sbin /lib /lib64 /usr /etc "${node}"; do
    [ -d "$path" ] || continue; mkdir -p "$root$path"; mount --bind -o ro "$path" "$root$path"
  done
  for path in /dev /proc; do mkdir -p "$root$path"; mount --rbind "$path" "$root$path"; done
  mkdir -p -m 1777 "$root/tmp"
  [ ! -f "$root/hosts" ] || mount --bind "$root/hosts" "$root/etc/hosts"
  exec chroot --userspec="$user" "$root" env -C "$folder" "$@"`;

/** The arguments for `run` or `start` that run a command in a stage. */
function inside({ folder, user, workdir, env, network = [] }, words) {
  const [command, ...args] = [...network, 'unshare', '-m', 'sh', '-ec', ENTER, 'sh', folder, user, workdir, ...words];
  return [command, args, { env }];
}

async function build() {
  const stages = new Map();
  let stage;
  const instructions = {
    FROM(text) {
      const name = / AS (\w+)/.exec(text)?.[1] ?? 'image';
      const { NODE_EXTRA_CA_CERTS } = process.env;
      const env = { PATH: `${node}/bin:/usr/sbin:/usr/bin:/sbin:/bin`, HOME: '/tmp', npm_config_registry: registry };
      stage = { folder: join(scratch, name), user: '0:0', workdir: '/', env: { ...env, NODE_EXTRA_CA_CERTS } };
      stages.set(name, stage);
    },
    WORKDIR(text) {
      stage.workdir = text;
      mkdirSync(join(stage.folder, text), { recursive: true });
    },
    COPY(text) {
      const [, from, rest] = /^(?:--from=(\w+) )?(.*)$/.exec(text);
      const sources = rest.split(' ');
      const written = sources.pop();
      const target = join(stage.folder, resolve(stage.workdir, written));
      for (const source of sources.map((path) => join(from ? stages.get(from).folder : root, path))) {
        const to = written.endsWith('/') && statSync(source).isFile() ? join(target, basename(source)) : target;
        cpSync(source, to, { recursive: true, verbatimSymlinks: true });
      }
    },
    RUN: (text) => run(...inside(stage, ['sh', '-c', text])),
    ENV(text) {
      const [name, value] = text.split('=');
      stage.env[name] = value.replace(/\$(\w+)/g, (_, other) => stage.env[other]);
    },
    USER: (user) => Object.assign(stage, { user }),
    VOLUME: (text) => Object.assign(stage, { volumes: JSON.parse(text) }),
    EXPOSE() {},
    HEALTHCHECK: (text) => Object.assign(stage, { health: JSON.parse(text.split(' CMD ')[1]) }),
    STOPSIGNAL: (signal) => Object.assign(stage, { signal }),
    ENTRYPOINT: (text) => Object.assign(stage, { entry: JSON.parse(text) }),
    CMD: (text) => Object.assign(stage, { words: JSON.parse(text) }),
  };
  const lines = readFileSync(join(root, 'Dockerfile'), 'utf8').replace(/\s*\\\n\s*/g, ' ');
  for (const [line, name, text] of lines.matchAll(/^([A-Z]+) (.*)$/gm)) {
    console.log(line.slice(0, 110));
    await instructions[name](text);
  }
  return stage;
}

async function deliver(image, name) {
  const container = start(...inside(image, [...image.entry, ...image.words]));
  const healthy = async () => {
    assert(container.running, container.output);
    return (await start(...inside(image, image.health)).ended) === 0;
  };
  await until(healthy, 'a healthy container', { everyMs: 500 });
  assert.notEqual(statSync(`/proc/${container.child.pid}`).uid, 0);
  writeFileSync(join(image.folder, 'data/inbox', name), name);
  await until(() => existsSync(join(image.folder, 'data/outbox', name)), 'the delivery');
  assert.match(await run(...inside(image, [...image.entry, 'history'])), new RegExp(name));
  assert.equal(await container.stop(image.signal), 0, container.output);
  assert.notEqual(await start(...inside(image, image.health)).ended, 0);
  const written = await run('find', [image.folder, '-user', image.user.split(':')[0], '-type', 'f']);
  const kept = [...image.volumes, '/tmp'].map((volume) => `${image.folder}${volume}/`);
  for (const file of written.trim().split('\n'))
    assert(
      kept.some((volume) => file.startsWith(volume)),
      file,
    );
  console.log(`${name}: healthy, not root, delivered, wrote only to its volumes, and stopped cleanly`);
}

async function compose(image) {
  const text = readFileSync(join(root, 'compose.yaml'), 'utf8').replace(/\$\{DB_PASSWORD[^}]*\}/g, 'a-password');
  const { dropgate, db } = parse(text).services;
  const programs = join('/usr/lib/postgresql', readdirSync('/usr/lib/postgresql')[0], 'bin');
  const database = { ...image, user: '65534:65534', env: { PATH: `${programs}:${image.env.PATH}` } };
  const { POSTGRES_USER, POSTGRES_DB, POSTGRES_PASSWORD } = db.environment;
  writeFileSync(join(image.folder, 'tmp/password'), POSTGRES_PASSWORD);
  const setUp = `initdb -N -D /tmp/db -E UTF8 -U ${POSTGRES_USER} -A scram-sha-256 --pwfile /tmp/password &&
    echo 'CREATE DATABASE ${POSTGRES_DB}' | postgres --single -D /tmp/db postgres`;
  await run(...inside(database, ['sh', '-c', setUp]));
  const server = start(...inside(database, ['postgres', '-D', '/tmp/db', '-h', '127.0.0.1', '-k', '']));
  try {
    await until(
      async () => (await start(...inside(database, db.healthcheck.test.slice(1))).ended) === 0,
      'the database',
    );
    writeFileSync(join(image.folder, 'hosts'), '127.0.0.1 localhost db\n');
    for (const [from, to] of dropgate.volumes.map((volume) => volume.split(':'))) {
      if (from.startsWith('.')) cpSync(join(root, from), join(image.folder, to), { recursive: true });
    }
    await run('find', [join(image.folder, 'state'), '-mindepth', '1', '-delete']);
    await deliver({ ...image, env: { ...image.env, ...dropgate.environment } }, 'compose');
    assert(!existsSync(join(image.folder, 'state/dropgate.db')));
  } finally {
    await server.stop('SIGINT');
  }
}

// A network of their own, with nothing but loopback.
const holder = start('unshare', ['-n', 'sh', '-c', 'ip link set lo up && echo up && exec sleep infinity']);
try {
  await until(() => holder.output.includes('up'), 'a network', { deadlineMs: 10_000 });
  const image = { ...(await build()), network: ['nsenter', '-n', '-t', String(holder.child.pid)] };
  await deliver(image, 'alone');
  await compose(image);
} finally {
  await holder.stop();
  rmSync(scratch, { recursive: true, force: true });
}
