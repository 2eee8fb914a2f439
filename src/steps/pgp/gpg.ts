import { type ChildProcess, spawn } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { GPG_MISSING } from './find-gpg.ts';

const MOST_REPORTED = 256 * 1024;

// No options file, no prompt, no network, and no web of trust: naming a key's file is the trust.
const ALWAYS = [
  ...['--no-options', '--batch', '--no-tty', '--disable-dirmngr', '--no-auto-key-retrieve', '--no-random-seed-file'],
  ...['--trust-model', 'always', '--pinentry-mode', 'loopback', '--status-fd', '3'],
];

export interface Ending {
  ok: boolean;
  /** The words after each status line with this keyword. */
  status(keyword: string): string[][];
  /** The last that gpg said for people. */
  complaint: string;
}

export interface Gpg {
  input: Writable;
  output: Readable;
  /** Rejects with a retryable Fault if gpg could not start, or was ended from outside. */
  ended: Promise<Ending>;
  kill(): void;
}

/** The passphrase goes first on standard input, so that it is in no argument, variable or file. */
export function startGpg(home: string, args: string[], passphrase?: string): Gpg {
  const unlocking = passphrase === undefined ? [] : ['--passphrase-fd', '0'];
  const child = spawn('gpg', ['--homedir', home, ...ALWAYS, ...unlocking, ...args], {
    env: { ...process.env, LC_ALL: 'C' },
    // Ctrl-C at a terminal is for dropgate, which lets a step finish or ends it.
    detached: process.platform !== 'win32',
    windowsHide: true,
    // Status lines have a pipe of their own: among the messages, a name within a file could pass for one.
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  child.stdin.on('error', () => {});
  if (passphrase !== undefined) child.stdin.write(`${passphrase.split('\n')[0]}\n`);
  const ended = endingOf(child);
  ended.catch(() => {});
  return { input: child.stdin, output: child.stdout, ended, kill: () => child.kill('SIGKILL') };
}

/** For a short exchange. */
export async function runGpg(home: string, args: string[], input?: Buffer): Promise<Ending & { output: string }> {
  const gpg = startGpg(home, args);
  gpg.input.end(input);
  const [chunks, ending] = await Promise.all([gpg.output.toArray(), gpg.ended]);
  return { ...ending, output: Buffer.concat(chunks).toString() };
}

function endingOf(child: ChildProcess): Promise<Ending> {
  const heard = { messages: '', report: '' };
  for (const [key, pipe] of [
    ['messages', child.stderr],
    ['report', child.stdio[3]],
  ] as const) {
    pipe?.on('data', (bytes: Buffer) => {
      if (heard[key].length < MOST_REPORTED) heard[key] += bytes.toString();
    });
  }
  return new Promise((resolve, reject) => {
    child.on('error', (error) => {
      reject(errorCode(error) === 'ENOENT' ? new Fault('unavailable', GPG_MISSING) : systemFault(error, 'start gpg'));
    });
    child.on('close', (code, signal) => {
      if (signal !== null) return reject(new Fault('unavailable', `gpg was ended by ${signal}`));
      const { messages, report } = heard;
      const statuses = report.split(/\r?\n/).map((line) => line.split(' ').slice(1));
      const said = messages.match(/(?<=^gpg: ).*/gm) ?? [];
      resolve({
        ok: code === 0 && report.length < MOST_REPORTED,
        status: (keyword) => statuses.filter(([first]) => first === keyword).map((words) => words.slice(1)),
        complaint: printable([...new Set(said.slice(-2))].join('; ').slice(0, 400)),
      });
    });
  });
}
