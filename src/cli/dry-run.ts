import { plural } from '../base/format.ts';
import { type Log, silentLog } from '../base/log.ts';
import { printable } from '../base/names.ts';
import type { Config } from '../config/config.ts';
import { describeDecision } from '../config/explain/describe-decision.ts';
import { safeToShow, winnerOf } from '../config/explain/explain.ts';
import { rehearse } from '../wiring/rehearsal.ts';
import { printJson } from './output.ts';

/** What `run --once` would do with the files that are there now. */
export async function printDryRun(config: Config, json: boolean): Promise<void> {
  const log: Log = { ...silentLog, error: (_, message) => console.error(message) };
  const { submissions, left } = await rehearse(config, log);
  const files = submissions.map(({ watch, path, version, decision }) => ({
    watch,
    path,
    size: version.size,
    rule: winnerOf(decision),
    outcome: safeToShow(describeDecision(decision, 'file', config.settings), config),
  }));
  if (json) return printJson({ files, left });
  for (const { watch, path, rule, outcome } of files) {
    console.log(printable(`${path} in the watch "${watch}"${rule === undefined ? '' : `, by the rule "${rule}"`}:`));
    for (const line of outcome) console.log(`  ${line}`);
  }
  for (const sentence of left) console.log(sentence);
  console.log(`A dry run: ${plural(files.length, 'new file')}, and nothing was changed.`);
}
