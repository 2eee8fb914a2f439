import { createHash, randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { Fault, isFault } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import { literalPattern, scrubber } from '../../../base/secrets.ts';
import type { SenderSettings } from '../../../model/settings.ts';
import { nameBeside, pathBeside } from '../../../model/steps.ts';
import type { Piece } from '../../../model/work.ts';
import { commandOf } from '../../../rules/plan-steps.ts';
import { fillTemplate, parseTemplate } from '../../../rules/template.ts';
import type { Checksum } from '../../../steps/checksum.ts';
import type { Commands } from '../../endpoint.ts';
import { Budget } from '../budget.ts';
import type { Receiver } from './call.ts';
import type { Confined } from './confine.ts';

const COMMANDS_AT_ONCE = 4;
const TRY_LATER = 75;
/** The shell's own: the command could not be started, or a signal ended it. That says nothing of the file. */
const FIRST_SHELL_CODE = 126;
const MOST_CHECKSUM_BYTES = 1 << 20;
const LONGEST_REASON = 1000;

/** A whole file under its hidden name. */
export interface Inspected extends Confined {
  hidden: string;
  size: number;
}

/** Throws 'refused' with the reason, or 'unavailable' if the sender should try later. */
export type Inspect = (sender: SenderSettings, file: Inspected, signal: AbortSignal) => Promise<void>;

/** Whether `verify` lets this name pass, because it holds another file's checksum. */
export function isChecksumName({ verify }: SenderSettings, path: string): boolean {
  const parts = verify?.checksum?.split(/\{(?:name|stem)\}/i);
  return parts !== undefined && new RegExp(`^${parts.map(literalPattern).join('.+')}$`, 's').test(basename(path));
}

/** A sender's `verify` and its `run` check. */
export function inspector({ local, settings, confine }: Receiver): Inspect {
  const commands = new Budget(COMMANDS_AT_ONCE);

  async function readAll(path: string, signal: AbortSignal, take: (chunk: Buffer) => void): Promise<void> {
    const source = await local.read(path, { noFollow: true, signal });
    try {
      for await (const chunk of source.chunks) take(chunk);
    } finally {
      await source.close();
    }
  }

  async function checksumOf(
    sender: SenderSettings,
    below: string,
    signal: AbortSignal,
  ): Promise<Checksum & { file: string }> {
    const file = nameBeside(sender.verify?.checksum ?? '', basename(below));
    const { full } = await confine(sender, pathBeside(below, file));
    const entry = await local.stat(full);
    if (entry?.type !== 'file')
      throw new Fault('unavailable', `/${below} waits for ${file}, which must be sent beside it`);
    if (entry.version.size > MOST_CHECKSUM_BYTES)
      throw new Fault('invalid', `${file} is too large for a checksum file`);
    const chunks: Buffer[] = [];
    await readAll(full, signal, (chunk) => chunks.push(chunk));
    const { readChecksum } = await import('../../../steps/checksum.ts');
    return { ...readChecksum(Buffer.concat(chunks), file, basename(below)), file };
  }

  async function verify(sender: SenderSettings, { below, hidden }: Inspected, signal: AbortSignal): Promise<void> {
    const { checksum, unique: _, ...rules } = sender.verify ?? {};
    const wanted = checksum === undefined ? undefined : await checksumOf(sender, below, signal);
    const hash = wanted && createHash(wanted.algorithm);
    const hasRules = Object.values(rules).some((rule) => rule !== undefined);
    const content = hasRules ? (await import('../../../steps/verify.ts')).checkContent(rules) : undefined;
    if (!hash && !content) return;
    await readAll(hidden, signal, (chunk) => {
      hash?.update(chunk);
      content?.update(chunk);
    });
    if (wanted && hash?.digest('hex') !== wanted.hex) {
      throw new Fault('invalid', `Its ${wanted.algorithm} is not the one in ${wanted.file}`);
    }
    content?.finish();
  }

  async function run(sender: SenderSettings, check: Piece[], file: Inspected, signal: AbortSignal): Promise<void> {
    const { below, full, hidden, size } = file;
    const { queue, secrets } = settings();
    const now = Date.now();
    const found = { watch: sender.name, path: below, source: { path: full }, size, mtimeMs: now };
    const template = check.flatMap((piece) =>
      piece.kind === 'text' ? parseTemplate(piece.value, { about: 'file', groups: [] }) : [piece],
    );
    const pieces = fillTemplate(template, { rule: 'receive', now, file: found });
    const command = commandOf(
      pieces.map((piece) => (piece.kind === 'path' && piece.value === full ? { ...piece, value: hidden } : piece)),
    );
    const task = {
      command,
      key: `check-${randomUUID()}`,
      again: false,
      restart: false,
      timeoutMs: queue.taskTimeoutMs,
    };
    await commands.take(1, signal);
    const { code, ending, output } = await (local.commands as Commands)
      .runTask({ ...task, signal })
      .finally(() => commands.give(1));
    if (code === 0 && ending === 'exited') return;
    const said = printable(scrubber(secrets)(output).replaceAll(hidden, `/${below}`).trim().slice(-LONGEST_REASON));
    const outcome = `${ending === 'exited' ? `exit status ${code}` : ending.replace('-', ' ')}${said && `: ${said}`}`;
    const key = `receive.from.${sender.name}.run`;
    if (ending !== 'exited' || code === TRY_LATER || code >= FIRST_SHELL_CODE) {
      throw new Fault('unavailable', `/${below} cannot be checked now by ${key} (${outcome})`);
    }
    throw new Fault('refused', `/${below} did not pass ${key} (${outcome})`);
  }

  return async (sender, file, signal) => {
    if (sender.verify && !isChecksumName(sender, file.below)) {
      await verify(sender, file, signal).catch((error: unknown) => {
        throw isFault(error, 'invalid') ? notVerified(sender, file.below, error.message) : error;
      });
    }
    if (sender.check !== undefined) await run(sender, sender.check, file, signal);
  };
}

export function notVerified({ name }: SenderSettings, below: string, cause: string): Fault {
  return new Fault('refused', `/${below} did not pass receive.from.${name}.verify. ${cause}`);
}
