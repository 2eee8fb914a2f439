import type { ErrorReply } from '../api/routes.ts';
import { errorCode, Fault, type FaultKind, isFault, messageOf, ProblemsError } from '../base/fault.ts';
import { formatBytes } from '../base/format.ts';

/** A Fault whose HTTP status does not follow from its kind. */
export class HttpFault extends Fault {
  readonly status: number;

  constructor(status: number, kind: FaultKind, message: string) {
    super(kind, message);
    this.status = status;
  }
}

const statusOfKind: Record<FaultKind, number> = {
  invalid: 400,
  'not-a-file': 400,
  refused: 403,
  missing: 404,
  exists: 409,
  changed: 409,
  unreachable: 503,
  unavailable: 503,
};

export function describeError(error: unknown, maxBody: number): { status: number } & ErrorReply {
  if (error instanceof ProblemsError) {
    return { status: 422, error: { kind: 'invalid', message: error.message, problems: error.problems } };
  }
  if (isFault(error)) {
    const status = error instanceof HttpFault ? error.status : statusOfKind[error.kind];
    return { status, error: { kind: error.kind, message: error.message } };
  }
  const status = (error as { statusCode?: number } | undefined)?.statusCode ?? 500;
  if (status < 400 || status >= 500) {
    return { status: 500, error: { kind: 'internal', message: "The request failed. The core's log has the cause." } };
  }
  const message = {
    FST_ERR_CTP_BODY_TOO_LARGE: `The body is larger than ${formatBytes(maxBody)}. Send less at a time, or raise api.maxBody.`,
    FST_ERR_CTP_INVALID_MEDIA_TYPE: 'The body must be JSON, sent with "Content-Type: application/json".',
  }[errorCode(error) ?? ''];
  return { status, error: { kind: 'invalid', message: message ?? messageOf(error) } };
}
