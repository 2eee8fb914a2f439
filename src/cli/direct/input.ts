import { createInterface } from 'node:readline';
import { formatProblem } from '../../base/fault.ts';
import { decodeText, encodingWarnings, MAX_TEXT_BYTES } from '../../base/text.ts';
import type { Written } from '../../language/direct/command.ts';
import { SCRIPT, Script } from '../../language/direct/script.ts';

/** Each command as soon as its line has come, so that a program can hold a dialogue through a pipe. */
export async function* pipedCommands(input: AsyncIterable<Buffer>, beforeEach: () => void): AsyncGenerator<Written> {
  const script = new Script();
  let rest = Buffer.alloc(0);
  let linesBefore = 0;
  let warned = false;
  function decode(bytes: Buffer): string {
    const text = decodeText(bytes, SCRIPT);
    for (const warning of warned ? [] : encodingWarnings(bytes, text, SCRIPT)) {
      console.error(formatProblem({ ...warning, line: linesBefore + warning.line }));
      warned = true;
    }
    linesBefore += text.split('\n').length - 1;
    return text;
  }
  function* prompted(commands: Iterable<Written>): Generator<Written> {
    for (const command of commands) {
      yield command;
      beforeEach();
    }
  }
  beforeEach();
  for await (const chunk of input) {
    rest = Buffer.concat([rest, chunk]);
    // In UTF-16 the byte of a line feed also occurs inside other characters, so it is read whole.
    const utf16 = rest.subarray(0, 4).includes(0);
    const end = rest.length > MAX_TEXT_BYTES ? rest.length : utf16 ? 0 : rest.lastIndexOf('\n') + 1;
    yield* prompted(script.add(decode(rest.subarray(0, end))));
    rest = rest.subarray(end);
  }
  yield* prompted(script.add(decode(rest)));
  yield* script.end();
}

/** Ctrl-C drops the command that is being typed, or calls `interrupt` while one runs. Ctrl-D ends the input. */
export async function* typedCommands(prompt: string, interrupt: () => void): AsyncGenerator<Written> {
  const script = new Script();
  const terminal = createInterface({ input: process.stdin, output: process.stdout, historySize: 200 });
  const lastLine = prompt.slice(prompt.lastIndexOf('\n') + 1);
  let state: 'typing' | 'running' | 'closed' = 'typing';
  function ask(): void {
    if (state === 'closed') return;
    state = 'typing';
    terminal.setPrompt(script.unfinished ? '> '.padStart(lastLine.length) : prompt);
    terminal.prompt();
  }
  terminal.on('close', () => {
    state = 'closed';
  });
  terminal.on('SIGINT', () => {
    if (state === 'running') return interrupt();
    script.discard();
    terminal.write(null, { ctrl: true, name: 'e' });
    terminal.write(null, { ctrl: true, name: 'u' });
    process.stdout.write('^C\n');
    ask();
  });
  try {
    ask();
    for await (const line of terminal) {
      if (state === 'typing') state = 'running';
      // Nobody who types "quit" wants to be asked for its ";".
      const alone = !script.unfinished && /^\s*(?:q|quit|exit|help|\?)\s*$/i.test(line);
      yield* script.add(`${line}${alone ? ';' : ''}\n`);
      ask();
    }
    process.stdout.write('\n');
  } finally {
    terminal.close();
  }
}
