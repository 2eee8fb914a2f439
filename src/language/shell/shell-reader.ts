import { type Hazard, hazardAfter, hazards, readsScript } from './hazards.ts';

export type { Hazard };

interface HereDocument {
  mark: string;
  quoted: boolean;
  stripsTabs: boolean;
  isScript: boolean;
}

interface CommandFrame {
  kind: 'command';
  closer: '' | ')' | '`';
  /** Of the simple command so far, without their quotes. */
  words: string[];
  word?: string;
  parentheses: number;
  openCases: number;
  /** Their text starts on the next line. */
  documents: HereDocument[];
}

type Frame =
  | CommandFrame
  | { kind: 'single' | 'double' | 'dollarQuote' | 'braces' | 'comment' }
  | { kind: 'arithmetic'; parentheses: number }
  | { kind: 'document'; document: HereDocument; atLineStart: boolean };

const MAX_FRAMES = 200;
const MAX_WORDS = 200;
const END_MARK = /<<(-?)[ \t]*((?:'[^']*'|"[^"]*"|\\.|[^\s;&|<>()'"\\])*)/y;

const commandFrame = (closer: CommandFrame['closer']): CommandFrame => ({
  kind: 'command',
  closer,
  words: [],
  parentheses: 0,
  openCases: 0,
  documents: [],
});

/** Follows POSIX shell text just far enough to know how it is quoted at the point where it stops. */
export class ShellReader {
  readonly #root = commandFrame('');
  readonly #frames: Frame[] = [this.#root];
  /** Holds for the next piece of data only. */
  #adjacent: Hazard | undefined;
  /** Where in the frames the reading stopped being certain. */
  #unclearFrom: number | undefined;
  #text = '';

  read(text: string): void {
    this.#text = text;
    if (text !== '') this.#adjacent = undefined;
    for (let at = 0; at < text.length; ) {
      if (this.#frames.length > MAX_FRAMES) {
        this.#unclearFrom = 0;
        return;
      }
      at += this.#step(at);
    }
  }

  /** Says how data at this point is quoted, and counts it as a part of the current word. */
  placeData(): { quoting: 'none' | 'single' | 'double'; hazard?: Hazard } {
    const top = this.#top;
    const quoting = top.kind === 'command' ? 'none' : top.kind === 'single' ? 'single' : 'double';
    if (top.kind === 'comment') return { quoting };
    const found: (Hazard | undefined)[] = [
      this.#adjacent,
      this.#unclearFrom === undefined ? undefined : hazards.unclear,
    ];
    const all: Hazard[] = [...found, ...this.#frames.map(hazardIn)].filter((hazard) => hazard !== undefined);
    if (top.kind === 'document') top.atLineStart = false;
    else this.#addToWord('_');
    return {
      quoting,
      hazard: all.find((hazard) => !hazard.harmless) ?? all.find((hazard) => hazard === hazards.arithmetic) ?? all[0],
    };
  }

  get #top(): Frame {
    return this.#frames.at(-1) ?? this.#root;
  }

  get #command(): CommandFrame {
    return this.#frames.findLast((frame) => frame.kind === 'command') ?? this.#root;
  }

  #addToWord(char: string): number {
    const command = this.#command;
    command.word = (command.word ?? '').slice(0, 200) + char;
    return 1;
  }

  #push(frame: Frame, length: number): number {
    this.#addToWord('');
    this.#frames.push(frame);
    return length;
  }

  #pop(): number {
    this.#frames.pop();
    return 1;
  }

  /** Reads what starts at `at`, and gives its length. */
  #step(at: number): number {
    const char = this.#text[at] ?? '';
    const top = this.#top;
    const inBackticks =
      char === '`' || char === '\\'
        ? this.#frames.findIndex((frame) => frame.kind === 'command' && frame.closer === '`')
        : -1;
    if (inBackticks >= 0) return this.#stepInBackticks(at, inBackticks);
    switch (top.kind) {
      case 'comment':
        return char === '\n' ? this.#pop() - 1 : 1;
      case 'single':
        return char === "'" ? this.#pop() : this.#addToWord(char);
      case 'dollarQuote':
        if (this.#text.startsWith("\\'", at)) this.#unclearFrom = 0;
        return char === "'" ? this.#pop() : char === '\\' ? 2 : 1;
      case 'double':
        return char === '"' ? this.#pop() : (this.#expansion(at) ?? this.#addToWord(char));
      case 'braces':
        if (char === "'" && this.#frames.at(-2)?.kind !== 'command') this.#unclearFrom = 0;
        return char === '}' ? this.#pop() : (this.#expansion(at) ?? this.#quote(char) ?? 1);
      case 'arithmetic':
        top.parentheses += char === '(' ? 1 : char === ')' ? -1 : 0;
        return top.parentheses === 0 ? this.#pop() : (this.#expansion(at) ?? 1);
      case 'document':
        return this.#stepInDocument(at, top);
      case 'command':
        return this.#stepInCommand(at, top);
    }
  }

  /** Backticks end at the first backtick, whatever quotes are open, and they take one level of backslashes away. */
  #stepInBackticks(at: number, depth: number): number {
    if (this.#text[at] === '`') {
      this.#frames.length = depth;
      if ((this.#unclearFrom ?? 0) >= depth) this.#unclearFrom = undefined;
      return 1;
    }
    const next = this.#text[at + 1];
    if (next === undefined) this.#adjacent = hazards.afterEscape;
    else if (/[\\`$"']/.test(next)) this.#unclearFrom ??= depth;
    return 2;
  }

  #quote(char: string): number | undefined {
    return char === "'" || char === '"' ? this.#push({ kind: char === '"' ? 'double' : 'single' }, 1) : undefined;
  }

  /** Backslashes, backticks and `$`, which work in every place that is not single-quoted. */
  #expansion(at: number): number | undefined {
    const start = this.#text.slice(at, at + 3);
    if (start === '\\' || start === '$') this.#adjacent = hazards.afterEscape;
    if (start.startsWith('\\\n')) return 2;
    if (start[0] === '\\') return this.#addToWord(start[1] ?? '') + 1;
    if (start[0] === '`') return this.#push(commandFrame('`'), 1);
    if (start.startsWith('$$')) return this.#addToWord('_') + 1;
    if (start === '$((') return this.#push({ kind: 'arithmetic', parentheses: 2 }, 3);
    if (start.startsWith('$(')) return this.#push(commandFrame(')'), 2);
    if (start.startsWith('${')) return this.#push({ kind: 'braces' }, 2);
    if (start.startsWith('$[')) this.#unclearFrom = 0;
    return undefined;
  }

  #stepInCommand(at: number, frame: CommandFrame): number {
    const char = this.#text[at] ?? '';
    if (this.#text.startsWith("$'", at)) return this.#push({ kind: 'dollarQuote' }, 2);
    if (char === '#' && frame.word === undefined) return this.#frames.push({ kind: 'comment' }) && 1;
    if (!/[ \t\n;&|()<>]/.test(char)) return this.#expansion(at) ?? this.#quote(char) ?? this.#addToWord(char);
    endWord(frame);
    if (this.#text.startsWith('<<<', at)) return 3;
    if (this.#text.startsWith('<<', at)) return this.#readEndMark(at, frame);
    if (/^[<>]&/.test(this.#text.slice(at, at + 2))) return 2;
    if (/[ \t<>]/.test(char)) return 1;
    frame.words = [];
    if (char === '\n') this.#startDocument(frame);
    if (this.#text.startsWith('((', at)) return this.#push({ kind: 'arithmetic', parentheses: 2 }, 2);
    if (char === '(') frame.parentheses++;
    if (char !== ')') return 1;
    // The parenthesis after a `case` pattern closes nothing.
    if (frame.parentheses > 0) frame.parentheses--;
    else if (frame.closer === ')' && frame.openCases === 0) this.#pop();
    return 1;
  }

  #readEndMark(at: number, frame: CommandFrame): number {
    END_MARK.lastIndex = at;
    const [whole = '<<', dash, written = ''] = END_MARK.exec(this.#text) ?? [];
    if (!/[\s;&|<>()]/.test(this.#text[at + whole.length] ?? '')) {
      this.#adjacent = hazards.delimiter;
      this.#unclearFrom = 0;
    }
    const mark = written.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, '$1$2$3');
    frame.documents.push({
      mark,
      quoted: mark !== written,
      stripsTabs: dash === '-',
      isScript: readsScript(frame.words),
    });
    return whole.length;
  }

  #startDocument(frame: CommandFrame): void {
    const document = frame.documents.shift();
    if (document) this.#frames.push({ kind: 'document', document, atLineStart: true });
  }

  #stepInDocument(at: number, frame: Extract<Frame, { kind: 'document' }>): number {
    const { mark, quoted, stripsTabs } = frame.document;
    const lineEnd = frame.atLineStart ? this.#text.indexOf('\n', at) : -1;
    const line = lineEnd < 0 ? undefined : this.#text.slice(at, lineEnd);
    if ((stripsTabs ? line?.replace(/^\t+/, '') : line) === mark) {
      this.#pop();
      this.#command.word = undefined;
      this.#startDocument(this.#command);
      return lineEnd + 1 - at;
    }
    frame.atLineStart = this.#text[at] === '\n';
    return (quoted ? undefined : this.#expansion(at)) ?? 1;
  }
}

function endWord(frame: CommandFrame): void {
  const { word, words } = frame;
  if (word === undefined) return;
  const startsCommand = words.every((earlier) => /^(?:[!{]|if|then|elif|else|do|while|until)$/.test(earlier));
  if (startsCommand && word === 'case') frame.openCases++;
  if (startsCommand && word === 'esac' && frame.openCases > 0) frame.openCases--;
  if (words.length >= MAX_WORDS) words.pop();
  words.push(word);
  frame.word = undefined;
}

function hazardIn(frame: Frame): Hazard | undefined {
  switch (frame.kind) {
    case 'command':
      return hazardAfter(frame.words);
    case 'braces':
    case 'dollarQuote':
    case 'arithmetic':
      return hazards[frame.kind];
    case 'document':
      return frame.document.quoted ? hazards.quotedDocument : frame.document.isScript ? hazards.secondShell : undefined;
    default:
      return undefined;
  }
}
