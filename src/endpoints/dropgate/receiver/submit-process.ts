import { resolve } from 'node:path';
import { Fault, ProblemsError } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import { readLibraryProcess } from '../../../config/library.ts';
import { refuseOwnCopies } from '../../../core/partners/own-copies.ts';
import { ownFiles } from '../../../core/partners/own-files.ts';
import { bindProcess } from '../../../language/bind.ts';
import { parseProcess } from '../../../language/parse.ts';
import type { Command, ProcessOptions, Program } from '../../../language/program.ts';
import type { Settings } from '../../../model/settings.ts';
import type { Piece, Symbols } from '../../../model/work.ts';
import type { RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { isWritableBySender } from './confine.ts';
import { scoped } from './records.ts';

const MOST_SYMBOLS = 64;
const MARK = 'dropgate0mark';
/** The mark in a word that a shell takes for a program: first in a command, or after a word that runs the next. */
const MARK_AS_PROGRAM = new RegExp(
  `(?:^|[\\n;&|({\`]|(?<![\\w.-])(?:if|then|else|elif|do|while|until|exec|eval|env|sudo|nohup|command|source|\\.|(?:[bd]a|[kz])?sh(?:\\s+-\\w+)?)\\s)\\s*(?:\\w+=\\S*\\s+)*[^\\s;&|=]*${MARK}`,
);

/** Queues a Process of this node's own library. The sender picks which, and gives values that stay data. */
export async function submitProcess(
  { settings, submit, records, log }: Receiver,
  request: RequestFor<'submit'>,
  { sender, startedAt }: IncomingCall,
): Promise<{ number: number }> {
  const partner = sender.name;
  const { options, depth } = request;
  const { file, text } = await libraryProcess(settings(), request.file);
  checkOptions(options, partner);
  const symbols: Symbols = Object.fromEntries(
    Object.entries(request.symbols).map(([name, value]) => [name, [{ kind: 'data', value }]]),
  );
  const key = `submit:${scoped(partner, request.key)}`;
  try {
    await checkSymbols(file, text, symbols, options, settings());
    const number = await submit({ file, text, symbols, options, key, depth, by: partner });
    const message = `${partner} submitted ${request.file} as Process ${number}`;
    const step = { kind: 'submit' as const, startedAt, child: number, message };
    await records.add({ key: `${key}:record`, partner, process: 'submit', step });
    log.info({ partner, number }, printable(message));
    return { number };
  } catch (error) {
    if (!(error instanceof ProblemsError)) throw error;
    // Without the excerpts: the Process's text is not the sender's to read.
    const causes = error.problems.map(({ line, message }) => `line ${line}: ${message}`).join(' ');
    throw new Fault('invalid', `Cannot submit ${request.file}: ${causes}`);
  }
}

async function libraryProcess(settings: Settings, name: string): Promise<{ file: string; text: string }> {
  const found = readLibraryProcess(settings, name);
  // A root may lie below the library, and then its files are the sender's and not the library's.
  for (const place of [settings.folder, ...settings.processes].map((folder) => resolve(folder, found.file))) {
    if (await isWritableBySender(place, settings)) {
      throw new Fault('refused', `${name} lies where a sender may write, so it is not run for one`);
    }
  }
  return found;
}

function checkOptions({ snode, notify, retain }: ProcessOptions, partner: string): void {
  if (snode !== undefined && snode !== partner) {
    throw new Fault('refused', `A sender may set snode only to itself, which is ${partner} here`);
  }
  if (notify?.length) throw new Fault('refused', 'A sender may not set notify on a Process that it submits');
  if (retain && retain !== 'no') throw new Fault('refused', 'A sender may not set retain on a Process that it submits');
}

/** Data cannot add a folder or shell syntax. This also keeps it from being the whole of what matters. */
async function checkSymbols(
  file: string,
  text: string,
  symbols: Symbols,
  overrides: ProcessOptions,
  settings: Settings,
): Promise<void> {
  const names = Object.keys(symbols);
  if (names.length > MOST_SYMBOLS) throw new Fault('invalid', `A submit may set at most ${MOST_SYMBOLS} symbols`);
  const { tree, problems } = parseProcess(text, file);
  if (!tree) throw new ProblemsError(problems.filter(({ severity }) => severity === 'error'));
  const bind = (values: Symbols): Program =>
    bindProcess(
      tree,
      { symbols: values, overrides, submittedAt: Date.now(), node: settings.node, user: '', seed: 0 },
      settings,
    );
  const { options } = bind(symbols);
  if (options.retain && options.retain !== 'no')
    throw new Fault('refused', 'A sender may not submit a retained Process');
  for (const name of names) {
    const { value } = (symbols[name] as Piece[])[0] as Piece;
    let choice: string | undefined;
    try {
      choice = chosenByMark(bind({ ...symbols, [name]: [{ kind: 'data', value: MARK }] }));
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
      // It also stands where only a number or a keyword fits, so where else it stands cannot be seen.
      if (!/^(?:\d+[kmg]?|yes|no|new|rpl|mod)$/i.test(value)) choice = 'more than a name or a number';
    }
    if (choice) throw new Fault('refused', `&${name} would choose ${choice}, which a sender's value may not`);
  }
  await refuseOwnCopies(bind, symbols, settings, ownFiles(settings));
}

function chosenByMark({ options, steps }: Program): string | undefined {
  const inOptions = ({ snode, notify }: ProcessOptions): string | undefined =>
    snode?.includes(MARK) ? 'the partner' : notify?.join().includes(MARK) ? 'who is notified' : undefined;
  const inCommand = ({ argv, display }: Command): string | undefined =>
    argv?.[0]?.includes(MARK) || MARK_AS_PROGRAM.test(display) ? 'the program to run' : undefined;
  const choices = steps.flatMap((step) => {
    if (step.kind === 'task' || step.kind === 'job') return inCommand(step.command);
    if (step.kind === 'submit') return step.file.includes(MARK) ? 'the Process to submit' : inOptions(step.options);
    if (step.kind !== 'copy') return undefined;
    return [step.from, step.to].map(({ pipe, path }) => {
      if (pipe) return inCommand(pipe);
      const first = path.split('/').find((part) => !/^\.{0,2}$/.test(part));
      return first?.includes(MARK) ? 'a file outside any folder that the Process names' : undefined;
    });
  });
  return inOptions(options) ?? choices.find(Boolean);
}
