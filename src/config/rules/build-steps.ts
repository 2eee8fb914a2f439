import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { conversionConflicts } from '../../language/conversion-plan.ts';
import { type Conversion, type SecretKey, type Transform, UNPACK_LIMITS, type Verify } from '../../model/steps.ts';
import { commandOf, type StepsPlan } from '../../rules/plan-steps.ts';
import { compileRegex } from '../../rules/regex.ts';
import { fillTemplate, type Scope, type Template } from '../../rules/template.ts';
import { GPG_MISSING, hasGpg } from '../../steps/pgp/find-gpg.ts';
import { REFERENCE, splitReferences } from '../references.ts';
import type { WrittenRule } from '../schema/rule.ts';
import type { WrittenSide, WrittenTransform } from '../schema/steps.ts';
import { buildHours } from '../settings/hours.ts';
import { displayPath } from '../sources.ts';
import { buildTemplate } from './build-template.ts';
import type { RuleContext } from './context.ts';
import { sampleFacts } from './samples.ts';

/** Undefined for a rule that only sends, or only runs a Process. */
export function buildSteps(written: WrittenRule, scope: Scope, context: RuleContext): StepsPlan | undefined {
  const { settings, report } = context;
  const { hours, verify, run, transform, trigger } = written;
  if (![hours, written.with, verify, run, transform, trigger].some(Boolean)) return undefined;
  const transforms = transform?.flatMap((one) => buildTransform(one, written.ifExists === 'append', context) ?? []);
  if (transforms && transforms.filter(({ kind }) => kind === 'unzip').length > 1) {
    report.error(written, 'transform', 'An archive within an archive is not unpacked. Keep one "unzip".');
  }
  return {
    with: [...new Set(written.with)],
    run: run === undefined ? undefined : report.attempt(written, 'run', () => buildRun(run, scope, context)),
    fixed: {
      hours: hours && buildHours(hours, settings.folder, report),
      verify: verify && checkVerify(verify, context),
      transform: transforms,
      trigger:
        typeof trigger === 'string'
          ? { name: trigger, contents: 'empty' }
          : trigger && { name: trigger.name, contents: trigger.contents ?? 'empty' },
    },
  };
}

function checkVerify(verify: Verify, { report }: RuleContext): Verify {
  if (Object.keys(verify).length === 0 && !report.isDamaged(verify)) {
    report.error(verify, undefined, '"verify" needs a check: header, trailer, recordLength, checksum or unique.');
  }
  const groups = verify.trailer === undefined ? [] : compileRegex(verify.trailer, false).groups;
  const [named] = groups.filter((group) => !/^\d+$/.test(group));
  if (named !== undefined && !groups.includes('records')) {
    report.warn(verify, 'trailer', `The group "${named}" is compared with nothing. Only "records" is.`);
  }
  return { ...verify };
}

function buildRun(run: string, scope: Scope, context: RuleContext): Template {
  const template = buildTemplate(run, scope, context);
  const sample = fillTemplate(template, sampleFacts('rule')[0]);
  commandOf(sample.map((piece) => (piece.kind === 'text' ? piece : { ...piece, value: '1' })));
  return template;
}

function buildTransform(written: WrittenTransform, appends: boolean, context: RuleContext): Transform | undefined {
  if (written === 'gzip' || written === 'zip') return { kind: written };
  if (typeof written === 'string') return { kind: written, limits: UNPACK_LIMITS };
  const { report } = context;
  if (report.isDamaged(written)) return undefined;
  if (Object.keys(written).length !== 1) {
    const wayOut = 'Write several as a list, in the order in which they run: [gzip, { encrypt: { to: KEY } }].';
    return report.error(written, undefined, `This must name one transform, with its settings. ${wayOut}`);
  }
  const { encrypt, decrypt, convert, gunzip, unzip } = written;
  if ((encrypt || decrypt) && !context.settings.core && !hasGpg()) report.error(written, undefined, `${GPG_MISSING}.`);
  if (encrypt) {
    const { to, sign, passphrase, armor, compress } = encrypt;
    if (passphrase !== undefined && sign === undefined) {
      report.secrets.add(passphrase);
      report.error(encrypt, 'passphrase', '"passphrase" is for the key under "sign". A public key has none.');
    }
    const signer = sign === undefined ? undefined : secretKey(encrypt, 'sign', sign, context);
    return {
      kind: 'encrypt',
      to: to.map((file) => keyFile(encrypt, 'to', file, context)),
      sign: signer,
      armor,
      compress,
    };
  }
  if (decrypt) {
    const from = decrypt.from?.map((file) => keyFile(decrypt, 'from', file, context));
    return { kind: 'decrypt', key: secretKey(decrypt, 'key', decrypt.key, context), from };
  }
  if (convert) return buildConvert(convert, appends, context);
  return { kind: gunzip ? 'gunzip' : 'unzip', limits: { ...UNPACK_LIMITS, ...gunzip, ...unzip } };
}

function buildConvert(
  written: WrittenSide & { from?: WrittenSide; to?: WrittenSide },
  appends: boolean,
  { settings, report }: RuleContext,
): Transform {
  const { from: source = {}, to: target = {}, ...direct } = written;
  const [from = {}, to = {}] = [source, { ...direct, ...target }].map(({ codepage, xlateTable, ...rest }) => {
    const side: Conversion = rest;
    if (codepage) side.codepage = codepage.flat();
    if (xlateTable !== undefined) side.xlateTable = resolve(settings.folder, xlateTable);
    return side;
  });
  if (Object.keys({ ...from, ...to }).length === 0) report.error(written, undefined, 'This converts nothing.');
  if ([from, to].some(({ codepage = [] }) => codepage.length > 2)) {
    report.error(written, 'codepage', 'Name one codepage, or two as [SOURCE, TARGET].');
  }
  for (const { severity, message } of conversionConflicts(from, to, appends)) {
    report.at(report.placeOf(written), message, severity);
  }
  return { kind: 'convert', from, to };
}

function keyFile(owner: object, key: string, written: string, { settings, report }: RuleContext): string {
  const path = resolve(settings.folder, written);
  if (written.includes('-----BEGIN')) {
    for (const line of written.split('\n')) report.secrets.add(line);
    report.error(owner, key, `"${key}" is the path of a file, not its contents.`);
  } else if (!settings.core) {
    if (existsSync(path)) settings.keys[path] ??= {};
    else report.error(owner, key, `There is no file ${displayPath(path)}. Export the key with "gpg --armor".`);
  }
  return path;
}

function secretKey(owner: { passphrase?: string }, key: string, written: string, context: RuleContext): SecretKey {
  const { settings, report } = context;
  const file = keyFile(owner, key, written, context);
  const { passphrase } = owner;
  if (passphrase === undefined) return { file };
  const isReference = passphrase.replace(REFERENCE, '') === '' && !passphrase.startsWith('$$');
  if (!isReference) report.secrets.add(passphrase);
  report.attempt(owner, 'passphrase', () => {
    if (settings.core && isReference) return;
    if (settings.core) throw new Fault('invalid', 'The core decrypts and signs. Write ${env:NAME} or ${file:path}.');
    const value = splitReferences(passphrase, settings.folder, report).join('');
    report.secrets.add(value);
    settings.keys[file] = { passphrase: value };
  });
  return isReference ? { file, passphrase } : { file };
}
