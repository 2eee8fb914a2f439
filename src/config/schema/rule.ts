import * as z from 'zod/mini';
import { parseSizeTest } from '../../rules/size.ts';
import {
  anyText,
  choice,
  choiceOr,
  flag,
  integer,
  localPath,
  name,
  named,
  oneOrMore,
  optional,
  pattern,
  required,
  retention,
  scalar,
  section,
  targetPath,
  text,
  traits,
} from './fields.ts';
import { receiptSchema } from './receipt.ts';
import { earlyStepFields, triggerField } from './steps.ts';

function criterion<T extends z.ZodMiniType>(field: T, description: string): z.ZodMiniOptional<T> {
  const described = optional(field, description);
  traits.add(described, { needsValue: true });
  return described;
}

const texts = oneOrMore(text);
const patterns = oneOrMore(pattern);

const operators = {
  matches: criterion(
    patterns,
    'A glob, or a list of which one must match. A glob that starts with ! bars what it matches.',
  ),
  notMatches: criterion(patterns, 'A glob, or a list of which none may match.'),
  contains: criterion(patterns, 'Plain text that it must contain, or a list of which one is enough.'),
  startsWith: criterion(patterns, 'Plain text that it must start with, or a list of which one is enough.'),
  endsWith: criterion(patterns, 'Plain text that it must end with, or a list of which one is enough.'),
  regex: criterion(patterns, 'A regular expression in RE2 syntax. Its groups can be used as %{name} or %{1}.'),
  caseSensitive: optional(flag, 'Whether letter case counts in this criterion.'),
};

const simpleCriterion = z.union([patterns, section('an operator', operators)]);

const textCriterion = z.union([
  patterns,
  section('an operator', {
    ...operators,
    all: criterion(z.array(simpleCriterion), 'Further criteria for the same text, all of which must hold.'),
  }),
]);

const whenSchema = section('a criterion', {
  watch: criterion(textCriterion, "The watch's name."),
  name: criterion(textCriterion, "The file's name without its folder, as in INV_*.csv."),
  path: criterion(textCriterion, "The file's path below the watch, as in east/**. Only ** crosses a slash."),
  fullPath: criterion(textCriterion, "The file's whole path, as in /srv/in/**. Only ** crosses a slash."),
  size: criterion(
    oneOrMore(scalar(z.union([z.string(), z.number()]), parseSizeTest)),
    "The file's size: > 1MB, <= 10 KiB, 0, or a list of which all must hold.",
  ),
  firstLine: criterion(
    textCriterion,
    "The file's first line, as in HDR,*. It is read only if the other criteria hold.",
  ),
  title: criterion(textCriterion, "An event's title. A rule is about files or about events, not both."),
  contents: criterion(textCriterion, "An event's contents, such as a stack trace."),
  caseSensitive: optional(flag, 'Whether letter case counts in these criteria. By default it does not.'),
});

const args = z.union([anyText, named(anyText)]);
traits.add(args, { verbatim: true });

const afterwards = z.union([
  choiceOr('{ move: FOLDER }', 'keep', 'delete'),
  section('a way to deal with the file', {
    move: required(targetPath, 'The folder to move it to, or a path with variables. A move never overwrites.'),
    keep: optional(retention('1s'), 'How long it stays there before dropgate removes it. By default for ever.'),
  }),
]);

export const processFields = {
  process: optional(localPath, 'The Process file to run: beside the file that holds this, or in the library.'),
  args: optional(args, "Values for the Process's symbols: &F=%FA_FILE_FOUND. &N=%FA_NOT_PATH. or a map."),
  priority: optional(integer(1, 15), 'From 1 to 15; 15 runs first. By default 10, or what the Process says.'),
  class: optional(integer(1, 255), "The Process's class. By default 1, or what the Process says."),
  notify: optional(
    z.union([
      texts,
      section('a setting of notify', {
        to: required(texts, 'A channel, a mail address or a list of them.'),
        on: optional(
          choice('always', 'failure'),
          'Whether to tell of every outcome (the default) or of failures only.',
        ),
        attach: optional(flag, 'Whether mails carry the file, as it arrived.'),
      }),
    ]),
    'Whom to tell: a channel, a mail address, a list of them, or { to, on: failure, attach: true }.',
  ),
};

const actionFields = {
  ...earlyStepFields,
  send: optional(
    oneOrMore(targetPath),
    "Where to deliver the file: a path, partner:path or a list. Ending in /, it is a folder that keeps the file's path below the watch.",
  ),
  move: optional(oneOrMore(targetPath), 'In place of send: deliver it there, never overwrite, and remove the source.'),
  ifExists: optional(
    choice('replace', 'fail', 'rename', 'append'),
    'What to do when the target exists. By default send replaces it, and move takes a numbered name.',
  ),
  trigger: triggerField,
  receipt: optional(
    receiptSchema,
    "Await the receiving application's word: an answer file, or a dropgate's acknowledge.",
  ),
  ...processFields,
  skip: optional(flag, 'Do nothing but record it. No later rule is tried.'),
  ordered: optional(flag, "Run this rule's files one at a time, oldest first."),
  onSuccess: optional(afterwards, 'What becomes of the file after success: keep (the default), delete or { move }.'),
  onFailure: optional(afterwards, 'What becomes of the file after failure: keep (the default), delete or { move }.'),
};

export const ruleSchema = section('a setting of a rule', {
  name: optional(name, 'What logs and history call this rule. By default "rule" and its position.'),
  description: optional(anyText, 'A note for people.'),
  enabled: optional(flag, 'A rule that is not enabled is passed over. By default it is enabled.'),
  when: criterion(whenSchema, 'The criteria, all of which must hold. Without any, the rule takes every file.'),
  caseSensitive: optional(flag, 'Whether letter case counts in the criteria. By default it does not.'),
  ...actionFields,
});

export const defaultSchema = section('a setting of default', actionFields);
export const errorSchema = section('a setting of error', processFields);

export type WrittenRule = z.output<typeof ruleSchema>;
export type WrittenCriterion = z.output<typeof textCriterion>;
