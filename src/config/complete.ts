import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fold } from '../base/names.ts';
import { hiddenRules } from '../rules/hidden.ts';
import { fillPlan } from '../rules/plan.ts';
import type { Rule } from '../rules/rule.ts';
import { createRuleBook } from '../rules/rule-book.ts';
import type { Config, Schedule } from './config.ts';
import { readHolidays } from './holidays.ts';
import type { SettingsFile } from './load-settings.ts';
import { guardAgainstLoops } from './loops/guard.ts';
import { outputsOf } from './loops/outputs.ts';
import { refuseDuplicates } from './names.ts';
import { buildPlan } from './rules/build-plan.ts';
import { type BuiltRule, buildFallback, buildRule } from './rules/build-rule.ts';
import type { RuleContext } from './rules/context.ts';
import { bindSamples, judgeTrials } from './rules/processes.ts';
import { sampleFacts } from './rules/samples.ts';
import { readValue } from './schema/read.ts';
import { ruleSchema, type WrittenRule } from './schema/rule.ts';
import { inspectedSite } from './site.ts';
import { displayPath, type Overlay, readYamlFile, ruleFiles, statIfThere } from './sources.ts';

/**
 * Adds the rules, schedules and Processes to the settings, and checks them against each other.
 * `thorough` also compares the rules with one another, which a start need not wait for.
 */
export function completeConfig(settingsFile: SettingsFile, overlay: Overlay, { thorough = false } = {}): Config {
  const { written, settings, report, folder } = settingsFile;
  const context: RuleContext = {
    settings,
    site: thorough ? inspectedSite(settings) : settings,
    report,
    overlay,
    processes: new Map(),
  };
  checkFiles(settingsFile);

  const entries = readRules(settingsFile, overlay);
  const built = entries.map(({ rule, beside }, index) => buildRule(rule, `rule ${index + 1}`, beside, context));
  const fallback = written.default && buildFallback('default', written.default, folder, context);
  const error = written.error && buildFallback('error', written.error, folder, context);
  const schedules = buildSchedules(settingsFile, context);
  checkRuleNames(built, context);
  if (thorough) warnOfHiddenRules(built, context);

  const refuseLoop = guardAgainstLoops(settingsFile, (isNearWatch) =>
    outputsOf({ rules: built, fallback, error }, context, isNearWatch),
  );
  if (!fallback && !built.some(({ rule }) => rule.about === 'file')) warnOfNoRules(context);
  report.throwIfRefused();
  settings.secrets = [...report.secrets];
  settings.sources?.files.push(...report.files);
  const rules = built.map(({ rule }) => rule);
  return {
    settings,
    rules: createRuleBook({ rules, default: fallback?.rule, error: error?.rule }, refuseLoop),
    schedules,
    warnings: report.sorted(),
    files: [...report.files],
  };
}

function checkFiles({ neededFiles, written, settings, report }: SettingsFile): void {
  for (const { path, owner, key } of neededFiles) {
    // What is written here may be the key itself, by mistake.
    if (path.includes('-----BEGIN')) report.error(owner, key, `"${key}" is the path of a file, not its contents.`);
    else if (!existsSync(path)) report.error(owner, key, `There is no file ${displayPath(path)}.`);
  }
  for (const path of written.processes ? settings.processes : []) {
    report.files.add(path);
    if (!statIfThere(path)?.isDirectory())
      report.error(written, 'processes', `There is no folder ${displayPath(path)}.`);
  }
  if (statIfThere(settings.state)?.isFile()) {
    report.error(written, 'state', `${displayPath(settings.state)} is a file. "state" must be a folder.`);
  }
}

function readRules(settingsFile: SettingsFile, overlay: Overlay): { rule: WrittenRule; beside: string }[] {
  const { written, settings, report, folder } = settingsFile;
  if (typeof written.rules !== 'string') return (written.rules ?? []).map((rule) => ({ rule, beside: folder }));
  const path = resolve(folder, written.rules);
  report.files.add(path);
  const files = report.attempt(written, 'rules', () => ruleFiles(path, settings.file, overlay)) ?? [];
  return files.flatMap((file) => {
    const tree = readYamlFile(file, overlay, report);
    // A failed copy leaves such a file, and the files of its rules would go to others.
    if (tree?.source.text.trim() === '') report.at(tree, 'This file is empty. Delete it if that is meant.', 'warning');
    if (!tree || tree.kind === 'empty') return [];
    if (tree.kind === 'map' && tree.entries.some(({ key }) => /^rules$/i.test(key))) {
      return report.at(tree, 'A file of rules is the list itself. Remove "rules:".') ?? [];
    }
    return (tree.kind === 'list' ? tree.items : [tree]).flatMap((item) => {
      const rule = readValue(ruleSchema, item, 'A rule', settingsFile);
      return rule ? [{ rule, beside: dirname(file) }] : [];
    });
  });
}

function buildSchedules({ written, folder, settings }: SettingsFile, context: RuleContext): Schedule[] {
  refuseDuplicates(written.schedules, 'schedule', context.report);
  return written.schedules.map((entry) => {
    const { name, cron, timezone } = entry;
    const { plan, process } = buildPlan(entry, { about: 'schedule', groups: [] }, folder, context);
    if (process) judgeTrials(bindSamples(process, plan, sampleFacts(name), settings), process, plan, entry, context);
    const holidays = readHolidays(entry, folder, context.report);
    return { name, cron, timezone, holidays, action: (now) => fillPlan(plan, { rule: name, now }) };
  });
}

function checkRuleNames(built: BuiltRule[], { report }: RuleContext): void {
  const entries = built.map(({ written }) => written);
  refuseDuplicates(entries, 'rule', report);
  for (const entry of entries) {
    if (!['default', 'error'].includes(fold(entry.name ?? ''))) continue;
    report.warn(entry, 'name', `History cannot tell this rule from the "${entry.name}" setting. Choose another name.`);
  }
}

function warnOfNoRules({ settings, report }: RuleContext): void {
  const [watch] = settings.watch;
  if (!watch || report.errorCount > 0) return;
  report.warn(watch, 'path', 'No rule is about files and there is no "default", so no file is delivered.');
}

function warnOfHiddenRules(built: BuiltRule[], { report }: RuleContext): void {
  const sound = new Map<Rule, WrittenRule>(
    built.filter(({ isSound }) => isSound).map(({ rule, written }) => [rule, written]),
  );
  for (const { rule, by } of hiddenRules([...sound.keys()])) {
    const cause = `"${by.name}" comes earlier and hides it, taking every ${rule.about} that it would`;
    report.warn(sound.get(rule) as object, 'name', `The rule "${rule.name}" can never match: ${cause}. Move it up.`);
  }
}
