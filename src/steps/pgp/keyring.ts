import { execFile, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Fault, systemFault } from '../../base/fault.ts';
import { system } from '../../base/system.ts';
import { decodeText } from '../../base/text.ts';
import { runGpg } from './gpg.ts';

// A keyring is a private folder that holds just the keys of one step, so that no other key can decrypt or vouch.
// It is kept for a short while, since unlocking a key takes far longer than a small file does.

const IDLE_MS = 10_000;
/** The agent's sockets lie in the keyring, and a socket's path has about 100 bytes. */
const LONGEST_PARENT = 60;

export interface Key {
  fingerprint: string;
  hasSecret: boolean;
  /** Until when it can do each; 0 if it never could, or is revoked. */
  encryptsUntil: number;
  signsUntil: number;
}

export interface Keyring {
  home: string;
  keysIn(file: string): Key[];
}

interface Kept {
  opening: Promise<Keyring & { remove(): void }>;
  users: number;
  idle?: NodeJS.Timeout;
}

const kept = new Map<string, Kept>();

/** The files are read each time, so a renewed key counts at once. Call `release` when done. */
export async function openKeyring(files: string[], passphrase = ''): Promise<Keyring & { release(): void }> {
  const contents = await Promise.all(files.map(readKeyFile));
  // The agent remembers a passphrase that was right, and would then take any other.
  const parts = [passphrase, ...files, ...contents.map((bytes) => bytes.toString('base64'))];
  const id = createHash('sha256').update(JSON.stringify(parts)).digest('hex');
  const entry = kept.get(id) ?? { opening: createKeyring(files, contents), users: 0 };
  kept.set(id, entry);
  entry.users++;
  clearTimeout(entry.idle);
  const forget = (): void => {
    if (kept.get(id) === entry) kept.delete(id);
  };
  const keyring = await entry.opening.catch((error: unknown) => {
    forget();
    throw error;
  });
  const release = (): void => {
    if (--entry.users > 0) return;
    entry.idle = setTimeout(() => {
      forget();
      keyring.remove();
    }, IDLE_MS).unref();
  };
  if (existsSync(keyring.home)) return { ...keyring, release };
  // A cleaner of temporary files has been here.
  forget();
  release();
  return openKeyring(files, passphrase);
}

async function readKeyFile(file: string): Promise<Buffer> {
  const bytes = await readFile(file).catch((error: unknown) => {
    const fault = systemFault(error, `read the key ${file}`);
    // It may be in the middle of being replaced, and the file that needs it is not at fault.
    throw fault instanceof Fault ? new Fault('unavailable', fault.message) : fault;
  });
  if (!/B\0?E\0?G\0?I\0?N\0? \0?P\0?G\0?P/.test(bytes.toString('latin1'))) return bytes;
  // PowerShell saves UTF-16, and mail and YAML indent.
  return Buffer.from(decodeText(bytes, file).replace(/^[ \t\u00a0]+/gm, ''));
}

async function createKeyring(files: string[], contents: Buffer[]): Kept['opening'] {
  const parent = tmpdir().length > LONGEST_PARENT && system.name !== 'Windows' ? '/tmp' : tmpdir();
  const home = await mkdtemp(join(parent, 'dropgate-pgp-')).catch((error: unknown) => {
    throw new Fault('unavailable', (systemFault(error, `make a keyring in ${parent}`) as Error).message);
  });
  const remove = removerOf(home);
  try {
    system.protect(home);
    const keys = new Map<string, Key[]>();
    for (const [index, file] of files.entries()) keys.set(file, await importKeys(home, file, contents[index]));
    return { home, keysIn: (file) => keys.get(file) ?? [], remove };
  } catch (error) {
    remove();
    throw error;
  }
}

/** A shell waits for the end of its input, which comes however dropgate ends. It then leaves no key and no agent. */
function removerOf(home: string): () => void {
  if (!system.hasSessions) {
    const remove = (): void => void rm(home, { recursive: true, force: true, maxRetries: 5 }).catch(() => {});
    return () => execFile('gpgconf', ['--homedir', home, '--kill', 'gpg-agent'], remove);
  }
  const script = 'trap "" TERM; read _; gpgconf --homedir "$1" --kill gpg-agent; rm -rf "$1"';
  const shell = spawn('/bin/sh', ['-c', script, 'sh', home], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  shell.on('error', () => {}).unref();
  (shell.stdin as Socket).on('error', () => {}).unref();
  return () => shell.stdin.destroy();
}

async function importKeys(home: string, file: string, bytes: Buffer | undefined): Promise<Key[]> {
  const imported = await runGpg(home, ['--import'], bytes);
  const reports = imported.status('IMPORT_OK');
  const fingerprints = [...new Set(reports.map(([, fingerprint = '']) => fingerprint))];
  if (fingerprints.length === 0) throw new Fault('invalid', `${file} holds no PGP key: ${imported.complaint}`);
  const { output } = await runGpg(home, ['--with-colons', '--list-keys', ...fingerprints]);
  return output
    .split(/^(?=pub:)/m)
    .filter((block) => block.startsWith('pub:'))
    .map((block) => {
      const rows = block.split('\n').map((line) => line.split(':'));
      const fingerprint = rows.find(([type]) => type === 'fpr')?.[9] ?? '';
      const [primary = [], ...subkeys] = rows.filter(([type]) => type === 'pub' || type === 'sub');
      const until = (ability: string): number => {
        const able = [primary, ...subkeys].filter((row) => row[11]?.includes(ability));
        return Math.min(endOf(primary), Math.max(0, ...able.map(endOf)));
      };
      const hasSecret = reports.some(([flags, which]) => which === fingerprint && (Number(flags) & 16) !== 0);
      return { fingerprint, hasSecret, encryptsUntil: until('e'), signsUntil: until('s') };
    });
}

function endOf([, validity = '', , , , , expires]: string[]): number {
  if (/[ri]/.test(validity)) return 0;
  return expires ? Number(expires) * 1000 : Number.POSITIVE_INFINITY;
}
