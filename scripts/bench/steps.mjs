import { closeSync, openSync, readdirSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../support/program.mjs';
import { largeFile, newFolder, remove, verify } from './data.mjs';
import { alternate, comparison, figure, timed } from './measure.mjs';
import { newSite } from './site.mjs';

/** A keyring with one key, and that key's files. */
async function withKey(use) {
  const home = newFolder();
  const gpg = (...args) => run('gpg', ['--homedir', home, '--batch', '--trust-model', 'always', ...args]);
  await gpg('--passphrase', '', '--quick-generate-key', 'bench', 'future-default', 'default', 'never');
  const [to, key] = [join(home, 'public.asc'), join(home, 'secret.asc')];
  await gpg('--armor', '--output', to, '--export');
  await gpg('--armor', '--output', key, '--export-secret-keys');
  return use({ gpg, to, key }).finally(() => run('gpgconf', ['--homedir', home, '--kill', 'gpg-agent']));
}

async function siteFor(from, rule) {
  const to = newFolder();
  return newSite({ from, to, default: { send: `${to}/`, ...rule } });
}

/** Neither side compresses. dropgate also hashes what it reads and what it writes. */
export function pgp(runs) {
  return withKey(async ({ gpg, to, key }) => {
    const [plain, sealed] = [largeFile(1), newFolder()];
    const encrypting = ['--compress-algo', 'none', '--encrypt', '-r', 'bench', join(plain, 'large.dat')];
    await gpg('--output', join(sealed, 'large.dat.pgp'), ...encrypting);
    const peer = (args) => async () => {
      const out = newFolder();
      return timed(() => gpg('--output', join(out, 'file'), ...args)).finally(() => remove(out));
    };
    const own = (from, transform) => async () => {
      const site = await siteFor(from, { transform });
      const ms = await timed(site.once);
      if (from === sealed) await verify(plain, site.to);
      remove(site.to);
      return ms;
    };
    const encrypt = await alternate(runs, [peer(encrypting), own(plain, { encrypt: { to } })]);
    const decrypt = await alternate(runs, [
      peer(['--decrypt', join(sealed, 'large.dat.pgp')]),
      own(sealed, { decrypt: { key } }),
    ]);
    remove(sealed);
    return [comparison('1 GiB, encrypt', 'gpg', encrypt), comparison('1 GiB, decrypt', 'gpg', decrypt)];
  });
}

/** 1 GiB of lines of 64 bytes, with a header and a trailer. */
function payroll() {
  const folder = newFolder();
  const line = (text) => `${text.padEnd(63)}\n`;
  const block = Array.from({ length: 16_384 }, (_, at) => line(`${at},${(at * 2_654_435_761) % 1e9},EUR`)).join('');
  const fd = openSync(join(folder, 'pay.csv'), 'w');
  writeSync(fd, line('HDR,1'));
  for (let each = 0; each < 1024; each++) writeSync(fd, block);
  writeSync(fd, line(`TRL,${1024 * 16_384}`));
  closeSync(fd);
  return folder;
}

/** Each unpacking step gets what the step before it made, and must give the first file back. */
export function stepMemory() {
  return withKey(async ({ to, key }) => {
    const plain = payroll();
    const peaks = [];
    const through = async (name, from, rule) => {
      const site = await siteFor(from, rule);
      peaks.push(await site.peakOfOnce());
      if (readdirSync(site.to).length === 0) throw new Error(`${name} has delivered nothing`);
      return site.to;
    };
    const checks = { header: '^HDR,', trailer: '^TRL,(?<records>\\d+)$', recordLength: 63, unique: true };
    remove(await through('verify', plain, { verify: checks }));
    remove(await through('convert', plain, { transform: { convert: { codepage: 'IBM-037', recordLength: 80 } } }));
    const pairs = [
      ['gzip', 'gzip', 'gunzip', 'gunzip'],
      ['zip', 'zip', 'unzip', 'unzip'],
      ['encrypt', { encrypt: { to } }, 'decrypt', { decrypt: { key } }],
    ];
    for (const [packing, pack, unpacking, unpack] of pairs) {
      const packed = await through(packing, plain, { transform: pack });
      const unpacked = await through(unpacking, packed, { transform: unpack });
      await verify(plain, unpacked);
      for (const folder of [packed, unpacked]) remove(folder);
    }
    remove(plain);
    return [figure('Peak memory, 1 GiB through verify, convert, gzip, zip or PGP', Math.max(...peaks), 'MB')];
  });
}
