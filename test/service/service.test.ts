import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, lstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dropgate, programPath } from '../support/program.ts';
import { scratch, writeTree } from '../support/scratch.ts';

const ODD = `a b "c" 'd' $HOME %n \\ é & <x>`;
const which = (program) => spawnSync('sh', ['-c', `command -v ${program}`], { encoding: 'utf8' }).stdout.trim();
const without = (program) => !which(program) && !process.env.CI;
const print = (...words) => dropgate(['service', 'print', ...words]);

describe.skipIf(without('systemd-analyze'))('the systemd unit (apt-get install systemd)', () => {
  function verify(text, { flags = [], level = 'info' } = {}) {
    const folder = scratch({ 'dropgate.service': text });
    const env = { ...process.env, XDG_RUNTIME_DIR: folder, SYSTEMD_LOG_LEVEL: level, SYSTEMD_LOG_TARGET: 'console' };
    const words = ['verify', ...flags, join(folder, 'dropgate.service')];
    const { status, stdout, stderr } = spawnSync('systemd-analyze', words, { env, encoding: 'utf8', maxBuffer: 1e8 });
    // It also remarks on the host's own units, and on a mere warning it still exits with 0.
    return { status, stdout, remarks: stderr.split('\n').filter((line) => line.includes('dropgate')) };
  }

  it('passes systemd-analyze verify, with its own user, restart, readiness, reload and CAP_LEASE', async () => {
    const { stdout } = await print('systemd');
    expect(verify(stdout)).toMatchObject({ status: 0, remarks: [] });
    const understood = verify(stdout, { level: 'debug' }).stdout;
    for (const fact of ['User: dropgate', 'Restart: on-failure', 'Type: notify', 'AmbientCapabilities: cap_lease']) {
      expect(understood).toContain(fact);
    }
    expect(understood).toMatch(/ExecReload:\s+Command Line: .* service reload/);
    expect(verify(stdout.replace('Restart=', 'Restrat=')).remarks).toHaveLength(1);
  });

  it("passes as a user's unit, which may name no account and no capability", async () => {
    const { stdout } = await print('systemd', '--user');
    expect(verify(stdout, { flags: ['--user'] })).toMatchObject({ status: 0, remarks: [] });
    expect(stdout).not.toMatch(/^(User|AmbientCapabilities)=/m);
    expect(stdout).toContain('WantedBy=default.target');
  });

  it('gives systemd an odd path as one argument', async () => {
    const { stdout } = await print('systemd', '-c', `/srv/${ODD}.yaml`);
    const [, shown] = /Command Line: .* --config "(.*)"$/m.exec(verify(stdout, { level: 'debug' }).stdout);
    // systemd shows it quoted for a shell, and halves "$$" only when it starts the program.
    expect(shown.replace(/\\(.)/g, '$1')).toBe(`/srv/${ODD.replace('$', '$$$$')}.yaml`);
  });
});

describe.skipIf(without('python3'))('the files for other systems (apt-get install python3)', () => {
  const python = (code, input) => JSON.parse(spawnSync('python3', ['-c', code], { input }).stdout);

  it('give launchd a property list with each argument whole', async () => {
    const { stdout } = await print('launchd', '-c', `/srv/${ODD}.yaml`, '--run-as', '_files');
    const read = 'import sys, json, plistlib; print(json.dumps(plistlib.loads(sys.stdin.buffer.read())))';
    expect(python(read, stdout)).toMatchObject({
      ProgramArguments: [process.execPath, programPath(), 'run', '--config', `/srv/${ODD}.yaml`],
      UserName: '_files',
      KeepAlive: { SuccessfulExit: false },
    });
  });

  it('give WinSW well-formed XML', async () => {
    const { stdout } = await print('windows', '-c', '/srv/R&D files/dropgate.yaml');
    const read =
      'import sys, json, xml.etree.ElementTree as x; print(json.dumps({e.tag: e.text for e in x.parse(sys.stdin.buffer).getroot()}))';
    expect(python(read, stdout)).toMatchObject({
      executable: process.execPath,
      arguments: `"${programPath()}" "run" "--config" "/srv/R&D files/dropgate.yaml"`,
    });
  });
});

it.each([
  [['print', 'upstart'], 'systemd, launchd, windows'],
  [['print', '--name', '../x'], 'Begin with a letter'],
  [['print', '--run-as', 'me\nUser=root'], 'Begin with a letter'],
  [['print', '-c', 'a\nb.yaml'], 'control character'],
  [['print', 'windows', '--user'], 'NetworkService'],
  [['install', 'launchd'], 'systemd only'],
])('refuses service %j', async (words, cause) => {
  expect(await dropgate(['service', ...words])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

describe.skipIf(without('systemctl') || process.platform !== 'linux')('install (apt-get install systemd)', () => {
  const me = userInfo().username;

  /**
   * A host in a scratch folder. Its systemctl notes each call, and has the real one enable and disable within that
   * folder; its useradd only notes the call. Neither can reach this machine's services or accounts.
   */
  function host() {
    const root = scratch({ 'dropgate.yaml': 'state: var/state', 'etc/systemd/system/': '', calls: '' });
    const scripts = {
      systemctl: `echo "systemctl $*" >> ${root}/calls
        case "$*" in
          *"\${FAIL:-nothing}"*) echo "It did not work." >&2; exit 1;;
          enable*|disable*) for unit; do :; done; exec ${which('systemctl')} --root=${root} "$1" "\${unit##*/}";;
        esac`,
      useradd: `echo "useradd $*" >> ${root}/calls`,
      id: `[ "$2" = ${me} ] || grep -q useradd ${root}/calls || exit 1; exec ${which('id')} "$1"`,
    };
    for (const [name, text] of Object.entries(scripts)) {
      writeTree(root, { [`bin/${name}`]: `#!/bin/sh\n${text}\n` });
      chmodSync(join(root, 'bin', name), 0o755);
    }
    const units = join(root, 'etc/systemd/system');
    const service = (words, env) =>
      dropgate(['service', ...words, ...(words.includes('--user') ? [] : ['--unit-folder', units])], {
        env: {
          PATH: `${root}/bin:${process.env.PATH}`,
          XDG_CONFIG_HOME: join(root, 'home'),
          DROPGATE_CONFIG: join(root, 'dropgate.yaml'),
          ...env,
        },
      });
    const calls = () => readFileSync(join(root, 'calls'), 'utf8').trim().split('\n');
    return { root, units, service, calls, unit: join(units, 'dropgate.service') };
  }

  it('makes the user and its state folder, enables and starts the unit, and takes only the unit away', async () => {
    const { root, units, unit, service, calls } = host();
    const link = join(units, 'multi-user.target.wants/dropgate.service');
    expect(await service(['install'])).toMatchObject({ code: 0, stderr: '' });
    expect(readFileSync(unit, 'utf8')).toBe((await print('systemd', '-c', join(root, 'dropgate.yaml'))).stdout);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
    expect(statSync(join(root, 'var/state')).mode & 0o777).toBe(0o700);
    expect(calls().slice(1)).toEqual([
      expect.stringMatching(/^useradd --system .*nologin dropgate$/),
      'systemctl daemon-reload',
      `systemctl enable ${unit}`,
      'systemctl restart dropgate.service',
      'systemctl show --property=StatusText --value dropgate.service',
    ]);

    expect((await service(['install'])).code).toBe(0);
    expect(calls().filter((call) => call.startsWith('useradd'))).toHaveLength(1);

    expect((await service(['uninstall'])).code).toBe(0);
    expect(calls().slice(-2)).toEqual(['systemctl disable --now dropgate.service', 'systemctl daemon-reload']);
    expect([lstatSync(link, { throwIfNoEntry: false }), existsSync(unit)]).toEqual([undefined, false]);
    expect(existsSync(join(root, 'var/state'))).toBe(true);
    expect(await service(['uninstall'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('nothing was changed'),
    });
  });

  it("puts a user's unit in that user's folder", async () => {
    const { root, service, calls } = host();
    expect((await service(['install', '--user', '--name', 'payroll', '--no-start'])).code).toBe(0);
    expect(readdirSync(join(root, 'home/systemd/user'))).toEqual(['payroll.service']);
    expect(calls().slice(1)).toEqual(['systemctl --user daemon-reload', 'systemctl --user enable payroll.service']);
    expect((await service(['uninstall', '--user', '--name', 'payroll'])).code).toBe(0);
    expect(readdirSync(join(root, 'home/systemd/user'))).toEqual([]);
  });

  it('leaves alone a unit that someone else wrote', async () => {
    const { units, unit, service } = host();
    writeTree(units, { 'dropgate.service': '[Unit]\n' });
    for (const verb of ['install', 'uninstall']) {
      expect(await service([verb])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('not written by dropgate'),
      });
    }
    expect(readFileSync(unit, 'utf8')).toBe('[Unit]\n');
  });

  it('changes nothing for a bad configuration, or where systemd does not run', async () => {
    const { root, units, service } = host();
    expect(await service(['install'], { FAIL: 'show' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('did not work'),
    });
    writeTree(root, { 'dropgate.yaml': 'wacth: []' });
    expect(await service(['install'])).toMatchObject({ code: 2, stderr: expect.stringContaining('"watch"') });
    expect(readdirSync(units)).toEqual([]);
  });

  it('says where to look when the service does not start', async () => {
    const { code, stderr } = await host().service(['install', '--run-as', me], { FAIL: 'restart' });
    expect([code, stderr]).toEqual([1, expect.stringContaining('journalctl -u dropgate.service')]);
  });
});
