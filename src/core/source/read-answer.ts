import { isFault } from '../../base/fault.ts';
import { decodeText } from '../../base/text.ts';
import { addAnswer } from '../../store/receipts/answers.ts';
import type { Run } from '../run/run.ts';
import { openContent } from './open-content.ts';

const MOST_BYTES = 1024 * 1024;

/** Stores the start of an answer file, for core/receipts to match. */
export async function readAnswer(run: Run): Promise<void> {
  const { row, spec, cursor, context } = run;
  if (!spec.file || !spec.answer || cursor.answerRead) return;
  const content = await openContent(run, { from: spec.file.source });
  const chunks: Buffer[] = [];
  try {
    let size = 0;
    for await (const chunk of content.from(0)) {
      if (size < MOST_BYTES) chunks.push(Buffer.from(chunk));
      size += chunk.length;
    }
  } finally {
    await content.close();
  }
  const path = row.path ?? '';
  const answer = { number: row.number, watch: row.watch ?? '', path, time: row.arrived_at };
  const contents = textOf(Buffer.concat(chunks).subarray(0, MOST_BYTES), path);
  await context.store.transaction((tx) =>
    addAnswer(tx, { ...answer, contents, only_for: spec.answer?.onlyFor ?? null }),
  );
  cursor.answerRead = true;
  await run.save();
}

function textOf(bytes: Buffer, path: string): string {
  try {
    return decodeText(bytes, path);
  } catch (error) {
    // Its name alone may be the answer.
    if (!isFault(error) && !(error instanceof Error && 'problems' in error)) throw error;
    return bytes.toString();
  }
}
