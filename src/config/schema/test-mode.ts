import { choice, localPath, oneOrMore, optional, pattern, section } from './fields.ts';

const filter = section('a criterion of testMode', {
  rule: optional(oneOrMore(pattern), "A pattern for the rule's name, or a list."),
  process: optional(oneOrMore(pattern), "A pattern for the Process's name, or a list."),
  partner: optional(oneOrMore(pattern), "A pattern for a partner's name, or a list."),
  submitter: optional(oneOrMore(pattern), 'A pattern for the user, token or node that submitted it, or a list.'),
});

export const testModeSchema = section('a setting of testMode', {
  only: optional(filter, 'Only work that matches one of these runs.'),
  except: optional(filter, 'All work runs but what matches one of these.'),
  otherwise: optional(
    choice('hold', 'retry', 'flush'),
    'hold (the default) or retry: the rest waits. flush: it fails.',
  ),
  table: optional(localPath, "In place of all that: a file in the form of Connect:Direct's NDMPXTBL."),
});
