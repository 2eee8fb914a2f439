import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeFolder } from './remove-folder.mjs';
import { installed, startServer } from './servers.mjs';

const VSFTPD = '/usr/sbin/vsftpd';

export const hasVsftpd = () => installed(VSFTPD, 'vsftpd');

/**
 * vsftpd on 127.0.0.1, as the current user. It serves the whole file system to the login in `partner`.
 * `tls` names a certificate's files, and `config` adds or replaces settings.
 */
export async function startVsftpd({ tls, config = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-vsftpd-'));
  const password = 'pass wörd';
  writeFileSync(join(folder, 'passwords'), `${password}\n`);
  const on = (...names) => Object.fromEntries(names.map((name) => [name, 'YES']));
  const encrypted = tls && {
    ...on('ssl_enable', 'allow_anon_ssl', 'force_anon_logins_ssl', 'force_anon_data_ssl', 'strict_ssl_read_eof'),
    rsa_cert_file: tls.cert,
    rsa_private_key_file: tls.key,
    ssl_ciphers: 'HIGH',
  };
  const server = await startServer((port) => {
    const settings = {
      // Real accounts need root. The anonymous one, with a list of passwords, does not.
      ...on('listen', 'run_as_launching_user', 'anonymous_enable', 'secure_email_list_enable'),
      ...on('write_enable', 'anon_upload_enable', 'anon_mkdir_write_enable', 'anon_other_write_enable'),
      listen_address: '127.0.0.1',
      listen_port: port,
      email_password_file: join(folder, 'passwords'),
      anon_root: folder,
      anon_world_readable_only: 'NO',
      seccomp_sandbox: 'NO',
      isolate: 'NO',
      isolate_network: 'NO',
      delay_failed_login: 0,
      max_per_ip: 0,
      ...encrypted,
      ...config,
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
    writeFileSync(join(folder, 'vsftpd.conf'), lines.join(''));
    return [VSFTPD, join(folder, 'vsftpd.conf')];
  });
  const scheme = !tls ? 'ftp' : config.implicit_ssl ? 'ftps+implicit' : 'ftps';
  return {
    folder,
    port: server.port,
    partner: { url: `${scheme}://127.0.0.1:${server.port}`, user: 'anonymous', password },
    async stop() {
      await server.stop();
      removeFolder(folder);
    },
  };
}

/** A `rewrite` for `startProxy` that leads plain FTP's data connections through the proxy too. */
export async function throughProxy(data, proxy) {
  const text = data.toString('latin1');
  const port = /^229 .*\|\|\|(\d+)\|/m.exec(text)?.[1];
  return port ? Buffer.from(text.replace(port, await proxy.forward(Number(port))), 'latin1') : data;
}
