import { resolve } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { bareAddress } from '../../base/mail-address.ts';
import { hostPaths } from '../../base/path-system.ts';
import { parseArguments } from '../../language/arguments.ts';
import type { Notify } from '../../model/work.ts';
import { type Destination, isBucketUrl, parseDestination } from '../../rules/destination.ts';
import type { AfterwardsPlan, Plan } from '../../rules/plan.ts';
import type { Scope, Template } from '../../rules/template.ts';
import { findName, parseLocation, unknownName } from '../names.ts';
import type { WrittenRule } from '../schema/rule.ts';
import { isSecretSymbol } from '../settings/secrets.ts';
import { statIfThere } from '../sources.ts';
import { buildReceipt } from './build-receipt.ts';
import { buildSteps } from './build-steps.ts';
import { buildTemplate } from './build-template.ts';
import type { LoadedProcess, RuleContext } from './context.ts';
import { loadProcess } from './processes.ts';

/** What could not be built is reported and left out. `process` is given only if it can be tried with its arguments. */
export function buildPlan(
  written: WrittenRule,
  scope: Scope,
  beside: string,
  context: RuleContext,
): { plan: Plan; process?: LoadedProcess } {
  const { report } = context;
  const { priority, ordered, move, send = move, process: file } = written;
  const notify = buildNotify(written, scope, context);
  const fixed = Object.entries({ priority, class: written.class, ordered, notify }).filter(([, value]) => value);
  const plan: Plan = { fixed: Object.fromEntries(fixed) };
  plan.steps = buildSteps(written, scope, context);
  for (const key of ['onSuccess', 'onFailure'] as const) plan[key] = buildAfterwards(written[key], scope, context);
  if (send) {
    const key = move ? 'move' : 'send';
    const build = (target: string): Destination | undefined =>
      report.attempt(written, key, () => buildTarget(move ? asMovePath(target) : target, scope, context));
    if (new Set(send).size < send.length) report.error(written, key, 'The same target is listed twice.');
    const { ifExists = move ? 'rename' : 'replace' } = written;
    plan.send = { key, targets: send.flatMap((target) => build(target) ?? []), ifExists };
    if (move) plan.onSuccess = 'delete';
    if (plan.steps?.fixed.transform?.some(({ kind }) => kind === 'unzip')) {
      if (plan.send.targets.some(({ isFolder }) => !isFolder)) {
        report.error(written, key, '"unzip" needs a folder for the members. End the target with "/".');
      }
    }
  }
  const receipt = buildReceipt(written, plan, context);
  if (receipt) plan.fixed.receipt = receipt;
  if (file === undefined) return { plan };
  const process = report.attempt(written, 'process', () => loadProcess(file, beside, context));
  const args = buildArguments(written, scope, process?.passwordSymbols ?? [], context);
  plan.process = { file: process?.file ?? file, ...(process && { text: process.text }), args: args ?? [] };
  return { plan, process: args && !report.isDamaged(written) ? process : undefined };
}

function buildTarget(target: string, scope: Scope, { settings, report }: RuleContext): Destination {
  const location = parseLocation(target, settings, report);
  const destination = parseDestination(location, settings.folder, scope);
  if (destination.isFolder || destination.template.some(({ kind }) => kind !== 'text')) return destination;
  const isHere = location.partner === undefined && !isBucketUrl(location.path);
  if (/(^|\/)\.\.?$/.test(target) || (isHere && statIfThere(resolve(settings.folder, location.path))?.isDirectory())) {
    throw new Fault('invalid', `"${target}" is a folder. To send files into it, write "${target}/".`);
  }
  return destination;
}

function buildAfterwards(
  written: WrittenRule['onSuccess'],
  scope: Scope,
  { settings, report }: RuleContext,
): AfterwardsPlan | undefined {
  if (typeof written !== 'object') return written;
  return report.attempt(written, 'move', () => {
    const { partner, path } = parseLocation(written.move, settings, report);
    const isWatched = settings.watch.some(({ location }) => location.partner === partner);
    if (isBucketUrl(path) || (partner !== undefined && !isWatched)) {
      throw new Fault('invalid', 'A move stays on the machine where the file is. To deliver elsewhere, use "send".');
    }
    return { ...parseDestination({ partner, path: asMovePath(path) }, settings.folder, scope), keepMs: written.keep };
  });
}

/** A move never overwrites, so a last part that is the same for every file can only be meant as a folder. */
function asMovePath(path: string): string {
  const isComplete = /(%FA_(?!F?DATE|WATCH[.:]|RULE)|%\{)[^/]*$|(^|[/:])$/i.test(hostPaths.withSlashes(path));
  return isComplete ? path : `${path}/`;
}

function buildArguments(
  written: WrittenRule,
  scope: Scope,
  passwords: string[],
  context: RuleContext,
): [string, Template][] | undefined {
  const { report } = context;
  const { args = {} } = written;
  const values = typeof args === 'string' ? report.attempt(written, 'args', () => parseArguments(args)) : args;
  if (!values) return undefined;
  const built = Object.entries(values).flatMap(([key, value]): [string, Template][] => {
    const name = key.replace(/^&/, '');
    const isSecret = isSecretSymbol(name) || passwords.includes(name);
    if (isSecret && value !== '' && !/%FA_|[%$]\{/i.test(value)) report.secrets.add(value);
    const build = (): Template => buildArgument(name, value, scope, context);
    const template =
      typeof args === 'string' ? report.attempt(written, 'args', build) : report.attempt(args, key, build);
    return template ? [[name, template]] : [];
  });
  return built.length === Object.keys(values).length ? built : undefined;
}

function buildArgument(name: string, value: string, scope: Scope, context: RuleContext): Template {
  if (!/^[A-Za-z_]\w*$/.test(name)) {
    throw new Fault('invalid', `"${name}" cannot name a symbol. Use letters, digits and "_", and start with a letter.`);
  }
  return buildTemplate(value, scope, context);
}

function buildNotify(written: WrittenRule, { about }: Scope, { settings, report }: RuleContext): Notify | undefined {
  const { notify } = written;
  if (!notify) return undefined;
  const { to, on = 'always', attach } = Array.isArray(notify) ? { to: notify } : notify;
  const names = Object.keys(settings.notify);
  const complain = (message: string): undefined =>
    settings.core ? undefined : report.error(written, 'notify', message);
  const recipients = to.map((entry) => {
    const recipient = entry.trim();
    const name = findName(recipient, names);
    const channel = name === undefined ? undefined : settings.notify[name];
    if (channel) {
      if (channel.url.startsWith('smtp') && channel.to.length === 0) {
        complain(`The mail channel "${name}" has no "to". Give it one, or write a mail address here.`);
      }
    } else if (!recipient.includes('@')) {
      if (!report.wasDropped(recipient)) complain(unknownName(recipient, 'channel', 'notify', names));
    } else if (!bareAddress(recipient)) {
      complain(`"${recipient}" is not a mail address. Write several as a list.`);
    } else if (!Object.values(settings.notify).some(({ url }) => url.startsWith('smtp')) && report.errorCount === 0) {
      complain(`Mail to ${recipient} needs a mail server: "notify: { mail: { url: 'smtp://HOST' } }".`);
    }
    return name ?? recipient;
  });
  const isMail = (recipient: string): boolean => settings.notify[recipient]?.url.startsWith('smtp') ?? true;
  if (attach && about !== 'file') report.error(written, 'notify', '"attach" is for rules about files.');
  else if (attach && !recipients.some(isMail)) complain('"attach" needs a mail channel or a mail address in "to".');
  return { to: [...new Set(recipients)], on, ...(attach && { attach }) };
}
