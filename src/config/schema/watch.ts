import * as z from 'zod/mini';
import {
  anyPath,
  anyText,
  choice,
  duration,
  flag,
  glob,
  invalid,
  name,
  optional,
  preset,
  required,
  scalar,
  section,
  text,
} from './fields.ts';

const marker = scalar(z.string(), (written) => {
  const template = written.replace(/\{(name|stem)\}/gi, (field) => field.toLowerCase());
  const rest = template.replace(/\{(name|stem)\}/g, '');
  if (rest !== template && rest !== '' && !/[{}/]/.test(rest)) return template;
  throw invalid(`"${written}" is not a marker's name. Add to {name} or {stem}, as in '{name}.done', with no folder.`);
});

export const watchSchema = section('a setting of a watch', {
  name: optional(
    name,
    "What rules and history call it; by default the folder's name. Under a new name, kept files are sent again.",
  ),
  description: optional(anyText, 'A note for people.'),
  path: required(anyPath, 'The folder to watch, or partner:folder. It is never created: dropgate waits for it.'),
  corePath: optional(text, 'The same folder as a core on another host sees it.'),
  recursive: preset(flag, false, 'Whether files in its subfolders are taken too.'),
  settle: optional(
    duration(),
    'How long a file must stay unchanged: by default 2s, or 40s on a share that cannot tell of writers. With 0s it goes once its writer closes it.',
  ),
  scanInterval: preset(duration('10ms'), '1m', 'How often the whole folder is read, to find what no event told of.'),
  existing: preset(
    choice('process', 'ignore'),
    'process',
    'What to do with the files that are there at its very first start.',
  ),
  marker: optional(
    marker,
    'A file to wait for beside each file, as in {name}.done. {stem} is the name without its extension.',
  ),
  ignore: preset(
    z.array(glob),
    ['.*', '*.tmp', '*.part', '*.partial', '*.filepart', '*.crdownload', '~$*'],
    'Globs of names to leave alone; one with a slash is on the path below the watch. A list replaces the default.',
  ),
  stuckAfter: preset(duration('1ms', '1y'), '1h', 'A file that waits longer than this raises FileStuck.'),
  events: preset(flag, true, "Whether to listen for the system's file events. Without them only the scan finds files."),
});

export type WrittenWatch = z.output<typeof watchSchema>;
