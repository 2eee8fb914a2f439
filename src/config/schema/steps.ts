import * as z from 'zod/mini';
import { didYouMean } from '../../base/suggest.ts';
import { CODEPAGE_NAMES, codepageName } from '../../language/codepage-names.ts';
import { compileRegex } from '../../rules/regex.ts';
import {
  choice,
  choiceOr,
  flag,
  integer,
  invalid,
  localPath,
  oneOrMore,
  optional,
  required,
  scalar,
  secret,
  section,
  size,
  traits,
} from './fields.ts';
import { hoursSchema } from './hours.ts';

const regex = scalar(z.string(), (written) => {
  compileRegex(written, false);
  return written;
});

function checkedName(written: string): string {
  if (/[/\0]/.test(written) || /^\s*\.{0,2}$/.test(written)) {
    throw invalid(`"${written}" is not a file's name. Write one without a folder, as in '{name}.done'.`);
  }
  const [unknown] = /\{(?!(?:name|stem)\})[^{}]*\}?|%FA_\w*\.?/i.exec(written) ?? [];
  if (unknown !== undefined) throw invalid(`"${unknown}" is not filled in here. Use {name} or {stem}.`);
  if (written.toLowerCase() === '{name}') throw invalid("This is the file's own name. Add an ending to it.");
  return written;
}

const triggerName = scalar(z.string(), checkedName);

const companionName = scalar(z.string(), (written) => {
  if (/\{(name|stem)\}/i.test(checkedName(written))) return written;
  throw invalid(`"${written}" needs {name} or {stem}, to tell which file it belongs to. Wildcards are not filled in.`);
});

/** The checks that need nothing but the file's own bytes. */
export const contentFields = {
  header: optional(regex, 'A regular expression that the first line must match.'),
  trailer: optional(
    regex,
    'A regular expression that the last line must match. Its group "records" must equal the number of lines between header and trailer.',
  ),
  recordLength: optional(integer(1, 1_048_576), 'The length of every line, or of every record if there are no lines.'),
};

export const verifySchema = section('a check', {
  ...contentFields,
  checksum: optional(companionName, "The file beside it that holds its checksum, as in '{name}.sha256'."),
  unique: optional(flag, 'Whether to refuse bytes that this rule has delivered before, under any name.'),
});

const codepage = scalar(z.union([z.string(), z.number()]), (written): string[] =>
  (written.match(/[^\s,()]+/g) ?? [written]).map((word) => {
    const known = codepageName(word);
    if (known !== undefined) return known;
    throw invalid(`"${word}" is not a codepage that dropgate converts.${didYouMean(word, [...CODEPAGE_NAMES])}`);
  }),
);

const sideFields = {
  codepage: optional(oneOrMore(codepage), 'The codepage, or [SOURCE, TARGET].'),
  datatype: optional(choice('text', 'binary', 'vb'), 'text, binary, or vb for blocked records of varying length.'),
  lineEnd: optional(choice('lf', 'crlf', 'nl'), 'How lines end: lf, crlf, or nl in EBCDIC.'),
  recordLength: optional(integer(1, 1_048_576), 'The length of fixed records, which have no line ends.'),
  stripBlanks: optional(flag, 'Whether blanks at the end of each line are removed.'),
  xlate: optional(flag, 'Whether each byte is translated by a table.'),
  xlateTable: optional(localPath, 'The file with that table.'),
};
const side = section('a conversion', sideFields);

const convert = section('a conversion', {
  from: optional(side, 'What the source is like: the keys below.'),
  to: optional(side, 'What the target shall be like. Its keys can also stand directly under convert.'),
  ...sideFields,
});

const passphrase = secret("The secret key's passphrase.");
traits.add(passphrase, { verbatim: true });

const encrypt = section('a setting of encrypt', {
  to: required(oneOrMore(localPath), "The file with the recipient's public key, or a list."),
  sign: step(localPath, 'The file with the secret key to sign with.'),
  passphrase,
  armor: optional(flag, 'Whether to write the message as ASCII text. By default it is binary.'),
  compress: optional(flag, 'Whether to compress within the message. By default it does not.'),
});

const decrypt = section('a setting of decrypt', {
  key: required(localPath, 'The file with the secret key.'),
  passphrase,
  from: step(oneOrMore(localPath), 'The file with the public key that must have signed the message, or a list.'),
});

const sizeLimits = {
  maxSize: optional(size('1'), 'The most bytes that may come out. By default 20GB.'),
  maxRatio: optional(integer(1, 1_000_000), 'How many times larger they may be, once past 64MB. By default 500.'),
};

const transform = z.union([
  choiceOr('a map with encrypt, decrypt or convert', 'gzip', 'gunzip', 'zip', 'unzip'),
  section('a transform', {
    encrypt: optional(encrypt, 'Encrypts with PGP.'),
    decrypt: optional(decrypt, 'Decrypts a PGP message.'),
    convert: optional(convert, 'Converts codepages, line ends and records.'),
    gunzip: optional(section('a limit', sizeLimits), 'gunzip, with other limits.'),
    unzip: optional(
      section('a limit', {
        ...sizeLimits,
        maxMembers: optional(integer(1, 100_000), 'The most members. By default 10,000.'),
      }),
      'unzip, with other limits.',
    ),
  }),
]);

const command = scalar(z.string(), (written) => {
  if (written.trim() === '' || written.includes('\0')) throw invalid('This must be a command.');
  return written;
});
// The shell fills in its own variables, and a secret must stay one piece of data.
traits.add(command, { verbatim: true });

/** Left empty, the file would go without that step. */
function step<T extends z.ZodMiniType>(field: T, description: string): z.ZodMiniOptional<T> {
  const described = optional(field, description);
  traits.add(described, { needsValue: true });
  return described;
}

/** Those that come before the delivery, in the order in which they run. */
export const earlyStepFields = {
  hours: optional(hoursSchema, 'When the steps may start. Outside these hours the file waits.'),
  with: optional(
    oneOrMore(companionName),
    "Files beside it that belong to it, as in '{stem}.xml'. The set waits until all are there, and goes together.",
  ),
  verify: step(verifySchema, 'What must be true of the file before anything is done with it.'),
  run: optional(command, 'A shell command, alone or before the delivery. Exit status 75 means "try later".'),
  transform: step(
    oneOrMore(transform),
    'What to do to the bytes on their way, in order: gzip, gunzip, zip, unzip, encrypt, decrypt, convert.',
  ),
};

export const triggerField = optional(
  z.union([
    triggerName,
    section('a setting of trigger', {
      name: required(triggerName, 'Its name. {name} and {stem} are those of the delivered file.'),
      contents: optional(
        choice('empty', 'sha256'),
        'empty (the default), or sha256 for a line as sha256sum writes it.',
      ),
    }),
  ]),
  "A file to write at each target once the data is there, as in '{name}.done'.",
);

export type WrittenTransform = z.output<typeof transform>;
export type WrittenSide = z.output<typeof side>;
