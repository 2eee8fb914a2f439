import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { removeFolder } from './remove-folder.mjs';
import { startServer } from './servers.mjs';
import { makeKey } from './sshd.mjs';

const UNPACKED = fileURLToPath(new URL('../../.servers', import.meta.url));
const NOBODY = 65534;
const PASSWORD = 'open-sesame';

/** ProFTPD and Pure-FTPd. They confine a login to its folder, which needs root. */
export function hasUnpackedServers() {
  if (process.getuid() !== 0) return void console.warn('Tests are skipped: ProFTPD and Pure-FTPd need root');
  if (existsSync(join(UNPACKED, 'complete'))) return true;
  const message = 'ProFTPD and Pure-FTPd are missing. Get them with: sh scripts/unpack-servers.sh';
  if (process.env.CI) throw new Error(message);
  console.warn(`Tests are skipped: ${message}`);
  return false;
}

/** Gives the server's user all that a test has put below `folder`. */
export const handOver = (folder) => execFileSync('chown', ['-hR', `${NOBODY}:${NOBODY}`, folder]);

async function start(scheme, commandFor) {
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-server-'));
  const at = (name) => join(folder, name);
  chmodSync(folder, 0o755);
  mkdirSync(at('home'));
  handOver(at('home'));
  const hash = execFileSync('openssl', ['passwd', '-6', PASSWORD], { encoding: 'utf8' }).trim();
  const account = `acme:${hash}:${NOBODY}:${NOBODY}::${at('home')}`;
  const libraries = ['usr/lib', 'lib']
    .map((each) => join(UNPACKED, each))
    .filter(existsSync)
    .flatMap((parent) => readdirSync(parent).map((name) => join(parent, name)));
  const environment = ['env', `LD_LIBRARY_PATH=${libraries.join(':')}`];
  const partner = { user: 'acme', password: PASSWORD };
  const server = await startServer((port) => [...environment, ...commandFor({ port, at, account, partner })]);
  return {
    port: server.port,
    /** The login's "/". */
    home: at('home'),
    at,
    partner: { ...partner, url: `${scheme}://127.0.0.1:${server.port}` },
    stop: () => server.stop().finally(() => removeFolder(folder)),
  };
}

/** `scheme` is 'ftp', or 'sftp' for mod_sftp. Its transfer log is `at('transfers')`. */
export function startProftpd(scheme, config = []) {
  return start(scheme, ({ port, at, account, partner }) => {
    writeFileSync(at('passwd'), `${account}:/bin/false\n`, { mode: 0o600 });
    if (scheme === 'sftp' && !existsSync(at('key'))) {
      partner.hostKey = [makeKey(at('key'), 'ecdsa')];
      execFileSync('ssh-keygen', ['-p', '-m', 'PEM', '-N', '', '-f', at('key')]);
    }
    const lines = [
      `ModulePath ${join(UNPACKED, 'usr/lib/proftpd')}`,
      ...(scheme === 'sftp' ? ['LoadModule mod_sftp.c', 'SFTPEngine on', `SFTPHostKey ${at('key')}`] : []),
      ...['DefaultAddress 127.0.0.1', `Port ${port}`, 'SocketBindTight on', 'UseIPv6 off', 'UseReverseDNS off'],
      ...[`AuthUserFile ${at('passwd')}`, 'AuthOrder mod_auth_file.c', 'RequireValidShell off', 'DefaultRoot ~'],
      ...[`PidFile ${at('pid')}`, `ScoreboardFile ${at('scores')}`, `TransferLog ${at('transfers')}`],
      ...['User nobody', 'Group nogroup', 'WtmpLog off', 'DelayEngine off', 'DelayTable none'],
      ...config,
    ];
    writeFileSync(at('config'), `${lines.join('\n')}\n`);
    return [join(UNPACKED, 'usr/sbin/proftpd'), '--nodaemon', '--config', at('config')];
  });
}

export function startPureFtpd(options = []) {
  return start('ftp', ({ port, at, account }) => {
    writeFileSync(at('passwd'), `${account}/./${':'.repeat(12)}\n`);
    execFileSync(join(UNPACKED, 'usr/bin/pure-pw'), ['mkdb', at('users'), '-f', at('passwd')]);
    const login = ['--login', `puredb:${at('users')}`, '--noanonymous', '--dontresolve'];
    const files = ['--pidfile', at('pid'), '--syslogfacility', 'none'];
    return [join(UNPACKED, 'usr/sbin/pure-ftpd'), '--bind', `127.0.0.1,${port}`, ...login, ...files, ...options];
  });
}
