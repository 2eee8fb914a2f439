import { createReadStream } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { systemFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { decodeText, MAX_TEXT_BYTES } from '../../base/text.ts';
import { eventLimits } from '../../store/add-events.ts';
import { withOperations } from '../connect.ts';
import { printJson } from '../output.ts';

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
      const contents = contentsFile === undefined ? given : await readContents(contentsFile);
      const fields = Object.fromEntries(field);
      await withOperations(command, (operations) => operations.raise({ title, contents, fields, fault }));
      if (Buffer.byteLength(contents) > eventLimits.contents) {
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

async function readContents(file: string): Promise<string> {
  const name = file === '-' ? 'standard input' : file;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      size += chunk.length;
      chunks.push(chunk);
      // decodeText refuses it; reading on could take all memory.
      if (size > MAX_TEXT_BYTES) break;
    }
  } catch (error) {
    throw systemFault(error, `read ${name}`);
  }
  return decodeText(Buffer.concat(chunks), name);
}
