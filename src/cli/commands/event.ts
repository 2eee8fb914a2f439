import { type Command, InvalidArgumentError, Option } from 'commander';
import { printable } from '../../base/names.ts';
import { eventLimits } from '../../store/add-events.ts';
import { withOperations } from '../connect.ts';
import { printJson } from '../output.ts';
import { readEnds } from '../read-ends.ts';

interface Options {
  contents?: string;
  contentsFile?: string;
  field?: [string, string][];
  fault?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description('Raise an event for the rules to match. If no dropgate runs, it is kept until one does.')
    .argument('<title>', 'what the criterion "title" is compared with')
    .option('--contents <text>', 'the details, such as a stack trace')
    .addOption(
      new Option('--contents-file <file>', 'read the contents from a file; - is standard input').conflicts('contents'),
    )
    .option('--field <name=value>', 'a fact for notifications to carry; may be repeated', addField)
    .option('--fault', 'something is wrong: if no rule matches, the error Process runs')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      `
Examples:
  dropgate event BatchClosed --field day=2026-03-01
  tail -n 50 backup.log | dropgate event BackupFailed --fault --contents-file -`,
    )
    .action(async (title: string, { contents: given = '', contentsFile, field = [], fault = false, json }: Options) => {
      const read = contentsFile === undefined ? undefined : await readEnds(contentsFile, eventLimits.contents);
      const contents = read?.text ?? given;
      const fields = Object.fromEntries(field);
      await withOperations(command, (operations) => operations.raise({ title, contents, fields, fault }));
      if (read?.isCut || Buffer.byteLength(contents) > eventLimits.contents) {
        console.error(`The contents are over ${eventLimits.contents / 1024} KiB, so their middle is left out.`);
      }
      if (json) printJson({ title, fault, raised: true });
      else console.log(`Raised ${printable(title)}. "dropgate events" shows what became of it.`);
    });
}

function addField(text: string, before: [string, string][] = []): [string, string][] {
  const split = text.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('Write it as name=value.');
  if (before.length === eventLimits.fields) {
    throw new InvalidArgumentError(`An event has at most ${eventLimits.fields} fields.`);
  }
  return [...before, [text.slice(0, split), text.slice(split + 1)]];
}
