import type { AuditRecord, StatisticsRecord } from '../api/operations.ts';
import type { HistoryEntry, Note, StepRecord } from '../api/types.ts';
import type { EventRow } from '../store/queries/find-events.ts';

// Statistics are not stored: they are another view of the history, so the two cannot disagree.

const stepIds: Record<StepRecord['kind'], string> = {
  copy: 'CTRC',
  task: 'RTED',
  job: 'RJED',
  submit: 'SBED',
  if: 'IFED',
  verify: 'VFED',
  transform: 'TFED',
};

const noteIds: Partial<Record<Note['kind'], string>> = {
  retry: 'QCTI',
  held: 'QCHO',
  refused: 'QERR',
  released: 'QCWA',
  retried: 'QCWA',
  changed: 'CHGP',
  cancelled: 'PFLS',
  interrupted: 'PRIN',
};

const auditIds: Record<string, string> = {
  change: 'CHGP',
  hold: 'CHGP',
  release: 'CHGP',
  retry: 'CHGP',
  delete: 'DELP',
  cancel: 'DELP',
  flush: 'FLSP',
  stop: 'STOP',
  started: 'NUIC',
  stopped: 'NUTC',
};

const eventIds: Record<string, string> = { PartnerDown: 'RNCF', PartnerUp: 'SSTR' };

const otherIds = ['SUBP', 'PSTR', 'PRED', 'PERR', 'EVNT'];

/** Every id that a record can have. */
export const recordIds = [
  ...new Set([otherIds, stepIds, noteIds, auditIds, eventIds].flatMap(Object.values)),
] as string[];

type Particulars = Omit<StatisticsRecord, 'category'>;

/** In the order in which they happened. */
export function recordsOfEntry(entry: HistoryEntry): StatisticsRecord[] {
  const { number, process, submitter, partner, startedAt, endedAt } = entry;
  const during: Particulars[] = [
    ...(startedAt === undefined ? [] : [{ id: 'PSTR', time: startedAt, code: 0, message: 'Process started' }]),
    ...entry.steps.map(recordOfStep),
    ...entry.notes.flatMap(({ kind, time, text }) => {
      const id = noteIds[kind];
      return id ? [{ id, time, message: text }] : [];
    }),
  ];
  const records: Particulars[] = [
    {
      id: 'SUBP',
      time: entry.arrivedAt,
      code: 0,
      message: entry.rule ? `Submitted by the rule "${entry.rule}"` : 'Submitted',
    },
    ...during.sort((a, b) => a.time - b.time),
  ];
  if (entry.status === 'HE') {
    const time = records.at(-1)?.time ?? entry.arrivedAt;
    records.push({ id: 'PERR', time, code: entry.code || 8, message: entry.error });
  } else if (entry.status === undefined && endedAt !== undefined) {
    const message = entry.error ?? (entry.state === 'succeeded' ? 'Process ended' : `Process ended: ${entry.state}`);
    records.push({ id: 'PRED', time: endedAt, code: entry.code, message });
  }
  return records.map(({ id, ...record }) => ({
    id,
    category: 'CAPR',
    number,
    process,
    submitter,
    ...record,
    partner: record.partner ?? partner,
  }));
}

function recordOfStep(step: StepRecord): Particulars {
  const { label, code, partner, source, target, bytesRead, bytesWritten, sha256 } = step;
  const message = step.message ?? step.command;
  return {
    id: stepIds[step.kind],
    time: step.endedAt,
    step: label,
    code,
    message,
    partner,
    source,
    target,
    bytesRead,
    bytesWritten,
    sha256,
  };
}

/** A submit is among the records of its Process, and the rest have no usual id. */
export function recordsOfAudit({ action, time, actor, detail }: AuditRecord): StatisticsRecord[] {
  const id = Object.hasOwn(auditIds, action) ? auditIds[action] : undefined;
  return id ? [{ id, category: 'CAEV', time, submitter: actor, message: `${action}: ${detail}` }] : [];
}

export function recordsOfEvent({ title, contents, time, source, fields }: EventRow): StatisticsRecord[] {
  const id = source === 'dropgate' && Object.hasOwn(eventIds, title) ? eventIds[title] : undefined;
  const { partner } = JSON.parse(fields) as { partner?: unknown };
  const [firstLine] = contents.split('\n', 1);
  return [
    {
      id: id ?? 'EVNT',
      category: 'CAEV',
      time,
      partner: typeof partner === 'string' ? partner : undefined,
      message: firstLine ? `${title}: ${firstLine}` : title,
    },
  ];
}
