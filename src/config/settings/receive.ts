import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { Fault } from '../../base/fault.ts';
import type { ReceiveSettings, SenderSettings } from '../../model/settings.ts';
import type { Piece } from '../../model/work.ts';
import { commandOf } from '../../rules/plan-steps.ts';
import { parseTemplate } from '../../rules/template.ts';
import { splitReferences } from '../references.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import type { WrittenSender } from '../schema/receive.ts';
import { type Context, filesOf } from './context.ts';

export function buildReceive({ receive }: WrittenConfiguration, context: Context): ReceiveSettings | undefined {
  if (!receive) return undefined;
  const { report, folder } = context;
  const senders = Object.entries(receive.from).map(([name, written]): [string, SenderSettings] => {
    const { programs, check } = report.attempt(written, 'run', () => readRun(written, context)) ?? { programs: [] };
    if (!report.isDamaged(written)) {
      if (!written.fingerprint && !written.ca) {
        report.error(receive.from, name, `"${name}" needs "fingerprint" or "ca", to prove who it is.`);
      }
      if (written.commonName !== undefined && !written.ca)
        report.error(written, 'commonName', '"commonName" needs "ca".');
      if (written.allow.length === 0)
        report.warn(receive.from, name, `"${name}" may do nothing. Add "allow: [write]".`);
      if (written.allow.includes('run') !== programs.length > 0) {
        const forCheck =
          typeof written.run === 'string' && !check ? ' To check each file, write "run: { check: COMMAND }".' : '';
        report.warn(
          written,
          'run',
          `No program may run unless "allow" has run and "run" lists the program.${forCheck}`,
        );
      }
      if (written.verify && Object.keys(written.verify).length === 0) {
        report.error(written, 'verify', '"verify" needs a check: header, trailer, recordLength, checksum or unique.');
      }
    }
    const root = resolve(folder, written.root);
    return [name, { ...written, ...filesOf(written, ['ca'], context), name, root, run: programs, check }];
  });
  return { listen: receive.listen, from: Object.fromEntries(senders) };
}

/** Text without a variable names one program that the sender may start, if it is one word or `allow` has run. */
function readRun({ run, allow }: WrittenSender, context: Context): { programs: string[]; check?: Piece[] } {
  if (run === undefined || Array.isArray(run)) return { programs: run ?? [] };
  if (typeof run !== 'string')
    return { programs: run.programs, check: run.check === undefined ? undefined : readCheck(run.check, context) };
  const isCheck = /%FA_/i.test(run) || (!allow.includes('run') && /\s/.test(run.trim()));
  if (isCheck) return { programs: [], check: readCheck(run, context) };
  return {
    programs: [
      splitReferences(run, context.folder, context.report)
        .join('')
        .replace(/^~(?=\/)/, homedir()),
    ],
  };
}

function readCheck(written: string, { folder, report }: Context): Piece[] {
  if (written.trim() === '' || written.includes('\0')) throw new Fault('invalid', 'This must be a command.');
  const pieces = splitReferences(written, folder, report).map((value, index): Piece => {
    if (index % 2 === 1 && report.referenced.has(value)) report.secrets.add(value);
    return { kind: index % 2 === 0 ? 'text' : 'path', value };
  });
  const template = pieces.flatMap((piece) =>
    piece.kind === 'text' ? parseTemplate(piece.value, { about: 'file', groups: [] }) : [piece],
  );
  commandOf(
    template.map(({ kind, value }) => ({ kind, value: kind === 'text' && typeof value === 'string' ? value : '1' })),
  );
  return pieces;
}
