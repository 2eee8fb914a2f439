import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readTextFile } from '../../base/text.ts';
import { findLibraryProcess } from '../../config/library.ts';
import type { SubmitStep } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import { submitOnce } from '../queue/submit-once.ts';
import { commandsAt, partnerOf, recorded, type Statement } from './statement.ts';

export function runSubmit(statement: Statement<SubmitStep>): Promise<void> {
  const { run, step, index, snode } = statement;
  const { file, symbols, options } = step;
  const { store, settings, wake } = run.context;
  const partner = partnerOf(step.side, snode);
  const key = run.roundKeyOf(index);
  const depth = (run.spec.depth ?? 0) + 1;
  return recorded(statement, { partner }, async () => {
    const { submit } = await commandsAt(run, partner);
    if (partner !== undefined && submit) {
      const number = await submit(file, symbols, options, key, depth);
      return { code: 0, message: `Submitted ${file} as Process ${number} at ${partner}` };
    }
    const text = readTextFile(findProcess(settings(), file));
    const by = run.row.submitter;
    const child = await submitOnce(store, settings(), {
      file,
      text,
      symbols,
      options,
      key,
      depth,
      by,
      final: run.spec.final,
    });
    wake();
    return { code: 0, child, message: `Submitted ${file} as Process ${child}` };
  });
}

function findProcess(settings: Settings, file: string): string {
  const path = resolve(settings.folder, file);
  return existsSync(path) ? path : (findLibraryProcess(settings, file) ?? path);
}
