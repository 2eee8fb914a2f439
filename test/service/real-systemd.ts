import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { programPath } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const cgroups = spawnSync('findmnt', ['-nt', 'cgroup2', '-o', 'TARGET'], { encoding: 'utf8' }).stdout?.split('\n')[0];

function mayMakeCgroup() {
  try {
    rmdirSync(mkdtempSync(join(cgroups, 'dropgate-test-')));
    return true;
  } catch {
    return false;
  }
}

export const canRunSystemd =
  process.getuid?.() === 0 &&
  existsSync('/lib/systemd/systemd-journald') &&
  Boolean(cgroups) &&
  mayMakeCgroup() &&
  spawnSync('unshare', ['-pfmnC', '--mount-proc', 'ip', 'link', 'set', 'lo', 'up']).status === 0;

// The shell stays as process 1 and reaps orphans. When its input closes, all in the namespace ends with it.
const BOOT = `set -e
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/log
mount -t cgroup2 none /sys/fs/cgroup
mkdir -p /run/systemd/system /run/systemd/journal "$XDG_RUNTIME_DIR"
ip link set lo up
if [ -e /etc/machine-id ]; then echo ${'5a'.repeat(16)} > /run/machine-id; mount --bind /run/machine-id /etc/machine-id; fi
/lib/systemd/systemd-journald &
until [ -S /run/systemd/journal/stdout ]; do sleep 0.05; done
/lib/systemd/systemd --user &
until systemctl --user show -p Version; do sleep 0.05; done 2>/dev/null
read -r end`;

function removeCgroup(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) removeCgroup(join(folder, entry.name));
  }
  rmdirSync(folder);
  return true;
}

/** A real systemd and journald, with processes, mounts, a network and a cgroup of their own. */
export async function bootSystemd() {
  const home = scratch();
  const env = { ...process.env, HOME: home, XDG_CONFIG_HOME: home, XDG_RUNTIME_DIR: '/run/user/0' };
  const cgroup = mkdtempSync(join(cgroups, 'dropgate-test-'));
  const enter = 'echo $$ > "$1/cgroup.procs" && exec unshare -pfmnC --mount-proc --kill-child bash -c "$2"';
  const host = spawn('sh', ['-c', enter, 'sh', cgroup, BOOT], { env });
  let output = '';
  for (const stream of [host.stdout, host.stderr])
    stream.on('data', (data) => {
      output += data;
    });
  const ended = once(host, 'exit');
  onTestFinished(async () => {
    host.stdin.end();
    await ended;
    await until(() => removeCgroup(cgroup));
  });
  await until(
    () => output.includes('Version='),
    () => `systemd to start: ${output}`,
  );

  const ns = `/proc/${host.pid}/ns`;
  const inside = [`--mount=${ns}/mnt`, `--net=${ns}/net`, `--pid=${ns}/pid_for_children`];
  const run = (...words) =>
    new Promise((resolve) =>
      execFile('nsenter', [...inside, ...words], { env }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, stdout, stderr }),
      ),
    );
  const systemctl = (...words) => run('systemctl', '--user', ...words);
  const dropIns = join(home, 'systemd/user/dropgate.service.d');
  mkdirSync(dropIns, { recursive: true });
  return {
    home,
    dropIns,
    run,
    systemctl,
    show: async (property) => (await systemctl('show', '--value', '-p', property, 'dropgate')).stdout.trim(),
    journal: async (...words) => (await run('journalctl', '-o', 'cat', ...words)).stdout,
    install: (config, ...words) =>
      run(process.execPath, programPath(), 'service', 'install', '--user', '-c', config, ...words),
  };
}
