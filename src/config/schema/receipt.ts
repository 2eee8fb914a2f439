import * as z from 'zod/mini';
import { duration, name, optional, pattern, section } from './fields.ts';

const contents = (outcome: string): z.ZodMiniOptional<typeof pattern> =>
  optional(
    pattern,
    `A regular expression that the contents of an answer that ${outcome} match. It may hold {name} or {stem}.`,
  );

export const receiptSchema = section('a setting of receipt', {
  watch: optional(name, 'The watch in which answer files turn up. Without it, the dropgate that got the file answers.'),
  name: optional(pattern, "The answer's name, as in '{name}.ack'. {name} and {stem} are those of the delivered file."),
  contents: contents('accepts'),
  rejected: optional(
    z.union([
      pattern,
      section('a setting of rejected', {
        name: optional(pattern, 'Its name. By default that of an answer that accepts.'),
        contents: contents('rejects'),
      }),
    ]),
    "The name of an answer that rejects the file, as in '{name}.nak', or { contents } for what it says.",
  ),
  within: optional(duration('1s', '1y'), 'Raise ReceiptMissing if no answer has come this long after the delivery.'),
});
