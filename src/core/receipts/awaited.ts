import type { AnswerFiles, ReceiptRequest } from '../../model/receipt.ts';
import type { StepRecord } from '../../model/records.ts';
import { lastPart } from '../../model/steps.ts';
import { onlyName } from '../../rules/answers.ts';
import type { NewReceipt } from '../../store/receipts/receipts.ts';

interface Delivery {
  number: number;
  submitter: string;
  /** The arrival. Triggers and companions get no answers of their own. */
  source: string | undefined;
  steps: StepRecord[];
}

/** The answers that an entry's finished copies await. With `ended`, there must be one. */
export function awaitedBy({ withinMs, files }: ReceiptRequest, delivery: Delivery, ended: boolean): NewReceipt[] {
  const { number, submitter, source, steps } = delivery;
  const done = steps.filter(({ kind, code, target }) => kind === 'copy' && code === 0 && target !== undefined);
  const own = done.filter((step) => step.source === source);
  // A Process may send what a command has made of the file.
  const copies = (own.length > 0 || !ended ? own : done).filter(({ token }) => files || token !== undefined);
  // An archive on this host gets no answer where a partner gets the file too.
  const abroad = copies.filter(({ partner }) => partner !== undefined);
  const receipts = (abroad.length > 0 ? abroad : ended ? copies : []).map((step): NewReceipt => {
    const { target = '', partner = '', token, startedAt, endedAt } = step;
    const name = lastPart(target.startsWith(`${partner}:`) ? target.slice(partner.length + 1) : target);
    const common = {
      number,
      submitter,
      name,
      started_at: startedAt,
      since: endedAt,
      due_at: withinMs ? endedAt + withinMs : null,
    };
    return files
      ? { ...common, ...inWatch(files, name) }
      : { ...common, kind: 'node', place: partner, target: target.slice(-500), token };
  });
  if (receipts.length > 0 || !ended) return receipts;
  const now = Date.now();
  return [{ number, target: '', kind: 'node', place: '', name: lastPart(source ?? ''), started_at: now, since: now }];
}

function inWatch(
  files: AnswerFiles,
  name: string,
): Pick<NewReceipt, 'kind' | 'place' | 'target'> & Partial<NewReceipt> {
  const rejecting = files.rejected && onlyName(files.rejected, name);
  const accepting = rejecting === '' ? '' : onlyName(files.accepted, name);
  return {
    kind: 'file',
    place: files.watch,
    target: name,
    files: JSON.stringify(files),
    accepting,
    rejecting,
    checked: 0,
  };
}
