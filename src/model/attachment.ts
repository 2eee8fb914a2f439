/** The file that a mail is to carry. */
export type Attachment = { name: string; size: number } & (
  | { is: 'kept'; host: string; path: string; sha256: string }
  | { is: 'left-out'; cause: string }
);
