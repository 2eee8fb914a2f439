/** A place in a command where a reference to a variable does not give the data as plain bytes. */
export interface Hazard {
  /** Completes "cannot be kept as plain text ...". */
  place: string;
  wayOut: string;
  /** Data that is safe even here. */
  harmless?: RegExp;
}

const VIA_VARIABLE = 'Set a shell variable first, as in name=&NAME, and use "$name" there.';

export const hazards = {
  afterEscape: { place: 'straight after "\\" or "$"', wayOut: 'Put that character in single quotes.' },
  braces: { place: 'inside ${...}', wayOut: VIA_VARIABLE },
  dollarQuote: { place: "inside $'...'", wayOut: 'Use ordinary quotes around the symbol.' },
  arithmetic: { place: 'in arithmetic', wayOut: 'Only a whole number may stand there.', harmless: /^\d+$/ },
  delimiter: { place: "in a here-document's end mark", wayOut: 'Use a fixed word such as EOF.' },
  quotedDocument: { place: 'in a here-document whose end mark is quoted', wayOut: 'Write <<EOF with no quotes.' },
  unclear: { place: 'after quoting that shells read in different ways', wayOut: VIA_VARIABLE },
  secondShell: {
    place: 'in text that a second shell will parse',
    wayOut: `Hand it over as an argument, as in sh -c 'cat "$1"' sh &NAME.`,
    harmless: /^[\w./+,:@%-]*$/,
  },
} satisfies Record<string, Hazard>;

const SHELL = /(?:^|\/)(?:sh|[bd]?ash|[kz]sh|su|runuser|flock)$/;
const PREFIX =
  /^(?:\w+=.*|-.*|[!{]|if|then|elif|else|do|while|until|time|command|exec|env|sudo|nohup|nice|timeout|\d+\w?)$/s;

/** The hazard for the next word of a simple command that begins with `words`. */
export function hazardAfter(words: string[]): Hazard | undefined {
  const program = words.find((word) => !PREFIX.test(word)) ?? '';
  if (/^(?:eval|trap)$|(?:^|\/)ssh$/.test(program)) return hazards.secondShell;
  if (/^-[a-z]*c$/.test(words.at(-1) ?? '') && words.some((word) => SHELL.test(word))) return hazards.secondShell;
  // Where /bin/sh is bash, these evaluate their operands, and an operand can hold a command.
  if (program === 'let') return hazards.arithmetic;
  return program === '[[' ? { ...hazards.secondShell, place: 'inside [[ ]]', wayOut: 'Use [ ].' } : undefined;
}

/** Whether a here-document of this command is a script. */
export function readsScript(words: string[]): boolean {
  const [program = '', ...rest] = words.filter((word) => !PREFIX.test(word));
  return /(?:^|\/)ssh$/.test(program) || (SHELL.test(program) && rest.length === 0);
}
