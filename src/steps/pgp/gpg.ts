import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { system } from '../../base/system.ts';
import type { Files } from '../streams.ts';
import { GPG_MISSING } from './find-gpg.ts';

const MOST_REPORTED = 256 * 1024;

// No options file, no prompt, no network, and no web of trust: naming a key's file is the trust.
// Status lines have a pipe of their own: among the messages, a name within a file could pass for one.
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

export interface Running {
  /** Rejects with a retryable Fault if gpg could not start, or was ended from outside. */
  ended: Promise<Ending>;
  kill(): void;
}

/** The passphrase goes first on standard input, so that it is in no argument, variable or file. */
export function startGpg(
  home: string,
  args: string[],
  passphrase?: string,
): Running & { input: Writable; output: Readable } {
  const unlocking = passphrase === undefined ? [] : ['--passphrase-fd', '0'];
  const child = spawn('gpg', ['--homedir', home, ...ALWAYS, ...unlocking, ...args], {
    ...spawning(),
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  child.stdin.on('error', () => {});
  if (passphrase !== undefined) child.stdin.write(`${passphrase.split('\n')[0]}\n`);
  return { input: child.stdin, output: child.stdout, ...running(child) };
}

/** With open files as its input and its output. Not on Windows. */
export function startGpgOn({ input, output }: Files, home: string, args: string[], passphrase = ''): Running {
  const child = spawn('gpg', ['--homedir', home, ...ALWAYS, '--passphrase-fd', '4', ...args], {
    ...spawning(),
    stdio: [input, output.fd, 'pipe', 'pipe', 'pipe'],
  });
  (child.stdio[4] as Writable).on('error', () => {}).end(`${passphrase}\n`);
  return running(child);
}

function spawning(): SpawnOptions {
  // Ctrl-C at a terminal is for dropgate, which lets a step finish or ends it.
  return { env: { ...process.env, LC_ALL: 'C' }, detached: system.hasSessions, windowsHide: true };
}

function running(child: ChildProcess): Running {
  const ended = endingOf(child);
  ended.catch(() => {});
  return { ended, kill: () => child.kill('SIGKILL') };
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
        complaint: printable(
          [
            ...new Set([
              ...said.filter((line) => /error writing|write error/.test(line)).slice(0, 1),
              ...said.slice(-2),
            ]),
          ]
            .join('; ')
            .slice(0, 400),
        ),
      });
    });
  });
}
