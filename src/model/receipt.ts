/** The receiving application's word on a delivery. Later in this list is worse. */
export const receiptStates = ['accepted', 'awaited', 'missing', 'rejected'] as const;
export type ReceiptState = (typeof receiptStates)[number];

export interface Receipt {
  state: ReceiptState;
  text?: string;
  /** When the wait began. */
  since: number;
  dueAt?: number;
  answeredAt?: number;
}

/** What an answer file looks like. `{name}` and `{stem}` stand for those of the delivered file. */
export interface AnswerPattern {
  /** A glob on its name. */
  name: string;
  /** A regular expression. */
  contents?: string;
}

export interface AnswerFiles {
  watch: string;
  accepted: AnswerPattern;
  rejected?: AnswerPattern;
}

/** What a rule awaits. Without `files`, it is the word of the dropgate that got the file. */
export interface ReceiptRequest {
  withinMs?: number;
  files?: AnswerFiles;
}

/** The arrival is an answer file. */
export interface AnswerRequest {
  /** Set for an agent elsewhere, which may answer only for what it has submitted itself. */
  onlyFor?: string;
}

export const LONGEST_RECEIPT_TEXT = 1000;
export const PLACEHOLDER = /\{(name|stem)\}/gi;

export function namesTheFile({ name, contents = '' }: AnswerPattern): boolean {
  return `${name} ${contents}`.search(PLACEHOLDER) >= 0;
}

export function placeholderValue(key: string, name: string): string {
  const dot = name.lastIndexOf('.');
  return key.toLowerCase() === 'stem' && dot > 0 ? name.slice(0, dot) : name;
}
