import * as z from 'zod/mini';
import {
  address,
  choice,
  localPath,
  named,
  optional,
  preset,
  required,
  scalar,
  section,
  size,
  text,
  traits,
} from './fields.ts';
import { fingerprints } from './partners.ts';
import { verifySchema } from './steps.ts';

const command = scalar(z.string(), (written) => written);
// A secret in it must stay one piece of data.
traits.add(command, { verbatim: true });

export const senderSchema = section('a setting of a sender', {
  fingerprint: optional(fingerprints, 'What `dropgate fingerprint` prints on the sender, or a list.'),
  ca: optional(localPath, "A PEM file with the authorities that may sign the sender's certificate."),
  commonName: optional(text, "With ca, the name that the certificate must carry. By default this entry's name."),
  root: required(localPath, 'The folder that the sender is confined to.'),
  allow: preset(z.array(choice('read', 'write', 'run', 'submit')), [], 'What it may do: read, write, run, submit.'),
  run: optional(
    z.union([
      z.array(localPath),
      command,
      section('a setting of run', {
        check: optional(command, 'A command that must accept each file before the file gets its name.'),
        programs: preset(z.array(localPath), [], 'The programs that the sender may start, if allow has run.'),
      }),
    ]),
    "A command that must accept each file before the file gets its name, as in 'clamscan %FA_FILE_FOUND.'. Or a list: the programs that the sender may start, if allow has run. Or a map with both.",
  ),
  verify: optional(verifySchema, 'What must be true of each file before it gets its name.'),
  maxSize: preset(size('1'), '100GB', 'The largest file that it may write.'),
});

export type WrittenSender = z.output<typeof senderSchema>;

export const receiveSchema = section('a setting of receive', {
  listen: preset(address, '127.0.0.1:7364', 'Where other dropgates connect. 0.0.0.0:7364 is every interface.'),
  from: preset(named(senderSchema), {}, 'Who may connect, by name. No one else is let in.'),
});
