import {
  type ErrorReply,
  type Input,
  type Output,
  type RouteName,
  requestFor,
  type Session,
} from '../../api/routes.ts';
import type { Problem } from '../../base/fault.ts';
import { shared } from './shared.ts';

export type Access =
  | { state: 'checking' }
  | { state: 'signed-in'; session: Session }
  | { state: 'signed-out'; reason?: string }
  | { state: 'unreachable'; reason: string };

export const access = shared<Access>({ state: 'checking' });

export class CallError extends Error {
  readonly kind: string;
  readonly status: number;
  readonly problems: Problem[];

  constructor(status: number, { kind, message, problems = [] }: ErrorReply['error']) {
    super(message);
    this.status = status;
    this.kind = kind;
    this.problems = problems;
  }
}

export function asCallError(error: unknown): CallError {
  return error instanceof CallError ? error : new CallError(0, { kind: 'internal', message: String(error) });
}

/** Calls the public API with the session's cookie. Throws a CallError. */
export async function call<Name extends RouteName>(
  name: Name,
  input: Input<Name>,
  signal?: AbortSignal,
): Promise<Output<Name>> {
  const { url, method, body } = requestFor(name, input);
  const headers = body === undefined ? undefined : { 'content-type': 'application/json' };
  const response = await fetch(url, { method, body, headers, signal }).catch(() => undefined);
  const reply: unknown = await response?.json().catch(() => undefined);
  if (response?.ok && reply) return reply as Output<Name>;
  if (response?.status === 401 && name !== 'signIn' && access.get().state === 'signed-in') {
    access.set({ state: 'signed-out', reason: 'Your session has ended.' });
  }
  const silence = { kind: 'unreachable', message: 'dropgate does not answer. It may be stopped or restarting.' };
  throw new CallError(response?.status ?? 0, (reply as Partial<ErrorReply> | undefined)?.error ?? silence);
}
