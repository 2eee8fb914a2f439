import type { Problem } from '../base/fault.ts';
import type { ClaimResult, Mark, Submission } from '../core/gatekeeper.ts';
import type { Action, FileVersion, NewEvent } from '../model/work.ts';
import type {
  Draft,
  DraftReview,
  Editing,
  Explanation,
  LibraryProcess,
  ProcessCheck,
  Sample,
  TrialRequest,
  TrialResult,
} from './editing.ts';
import {
  type CommandResult,
  type EntryDetail,
  type Operations,
  type QueueCommand,
  type Role,
  roles,
  type StatisticsQuery,
  type TokenRecord,
} from './operations.ts';
import type { MemberReport, StopMode } from './types.ts';

export const apiPrefix = '/api/v1';

export interface Route {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Below the prefix. `:name` takes the input's field of that name; the rest is the query or the JSON body. */
  path: string;
  /** The least role that may call it; 'anyone' for the route that takes a sign-in link's secret instead. */
  role: Role | 'anyone';
}

/** Each role may do all that the roles before it may. */
export function covers(role: Role, needed: Role): boolean {
  return roles.indexOf(role) >= roles.indexOf(needed);
}

export const routes = {
  status: { method: 'GET', path: '/status', role: 'viewer' },
  history: { method: 'GET', path: '/history', role: 'viewer' },
  historyCsv: { method: 'GET', path: '/history.csv', role: 'viewer' },
  entry: { method: 'GET', path: '/history/:number', role: 'viewer' },
  statistics: { method: 'GET', path: '/statistics', role: 'viewer' },
  statisticsCsv: { method: 'GET', path: '/statistics.csv', role: 'viewer' },
  followStatistics: { method: 'GET', path: '/statistics/feed', role: 'viewer' },
  audit: { method: 'GET', path: '/audit', role: 'viewer' },
  custody: { method: 'GET', path: '/custody', role: 'viewer' },
  custodyFile: { method: 'GET', path: '/custody/:number', role: 'operator' },
  events: { method: 'GET', path: '/events', role: 'viewer' },
  raise: { method: 'POST', path: '/events', role: 'agent' },
  stream: { method: 'GET', path: '/stream', role: 'viewer' },
  openapi: { method: 'GET', path: '/openapi.json', role: 'viewer' },

  queue: { method: 'GET', path: '/queue', role: 'viewer' },
  submit: { method: 'POST', path: '/queue', role: 'operator' },
  command: { method: 'POST', path: '/queue/commands', role: 'operator' },
  retryFailed: { method: 'POST', path: '/queue/retry-failed', role: 'operator' },
  acknowledge: { method: 'POST', path: '/receipts', role: 'operator' },
  pausePartner: { method: 'PUT', path: '/partners/:name/paused', role: 'operator' },
  stop: { method: 'POST', path: '/stop', role: 'admin' },

  tokens: { method: 'GET', path: '/tokens', role: 'admin' },
  createToken: { method: 'POST', path: '/tokens', role: 'admin' },
  revokeToken: { method: 'DELETE', path: '/tokens/:name', role: 'admin' },
  createLink: { method: 'POST', path: '/sign-in-links', role: 'viewer' },
  signIn: { method: 'POST', path: '/session', role: 'anyone' },
  session: { method: 'GET', path: '/session', role: 'viewer' },
  signOut: { method: 'DELETE', path: '/session', role: 'viewer' },

  schema: { method: 'GET', path: '/rules/schema', role: 'viewer' },
  draft: { method: 'GET', path: '/rules', role: 'viewer' },
  explain: { method: 'POST', path: '/rules/explain', role: 'viewer' },
  explainAbsence: { method: 'GET', path: '/rules/ignored', role: 'viewer' },
  // A draft can name `${file:...}` and `${env:...}`, so trying one is for those who may save one.
  explainDraft: { method: 'POST', path: '/rules/draft/explain', role: 'admin' },
  review: { method: 'POST', path: '/rules/draft/review', role: 'admin' },
  testDraft: { method: 'POST', path: '/rules/draft/test', role: 'admin' },
  save: { method: 'PUT', path: '/rules', role: 'admin' },
  processes: { method: 'GET', path: '/processes', role: 'viewer' },
  checkProcess: { method: 'POST', path: '/processes/check', role: 'viewer' },
  saveProcess: { method: 'PUT', path: '/processes', role: 'admin' },

  claim: { method: 'POST', path: '/gatekeeper/claim', role: 'agent' },
  claimed: { method: 'POST', path: '/gatekeeper/claimed', role: 'agent' },
  raiseMany: { method: 'POST', path: '/gatekeeper/raise', role: 'agent' },
  fire: { method: 'POST', path: '/gatekeeper/fire', role: 'agent' },
  readMark: { method: 'GET', path: '/gatekeeper/mark', role: 'agent' },
  arrivals: { method: 'GET', path: '/gatekeeper/arrivals', role: 'agent' },
  report: { method: 'POST', path: '/gatekeeper/report', role: 'agent' },
} as const satisfies Record<string, Route>;

export type RouteName = keyof typeof routes;

export interface Session {
  actor: string;
  role: Role;
}

export type LinkRole = Exclude<Role, 'agent'>;

/** A query string has no nesting. */
export type FlatStatisticsQuery = Omit<StatisticsQuery, 'code'> & {
  code?: number;
  codeIs?: NonNullable<StatisticsQuery['code']>['operator'];
};

type Nothing = Record<never, never>;
type Unpaged<Query> = Omit<Query, 'limit' | 'cursor'>;
type Asked<Name extends keyof Operations> = Parameters<Operations[Name]>[0];
type Answered<Name extends keyof Operations> = Awaited<ReturnType<Operations[Name]>>;
type Same<Name extends keyof Operations> = [Asked<Name>, Answered<Name>];

/** Each route's input and output. The server's schemas, the client and the console are checked against these. */
interface Calls {
  status: [Nothing, Answered<'status'>];
  history: Same<'history'>;
  historyCsv: [Unpaged<Asked<'history'>>, unknown];
  entry: [{ number: number }, EntryDetail];
  statistics: [FlatStatisticsQuery, Answered<'statistics'>];
  statisticsCsv: [Unpaged<FlatStatisticsQuery>, unknown];
  followStatistics: [Unpaged<Omit<FlatStatisticsQuery, 'until'>> & { after?: number }, Answered<'followStatistics'>];
  audit: Same<'audit'>;
  custody: Same<'custody'>;
  custodyFile: [{ number: number; sha256?: string }, unknown];
  events: Same<'events'>;
  raise: [Asked<'raise'>, Nothing];
  stream: [Nothing, unknown];
  openapi: [Nothing, unknown];
  queue: Same<'queue'>;
  submit: Same<'submit'>;
  command: [{ numbers: number[]; command: QueueCommand }, { results: CommandResult[] }];
  retryFailed: [{ current?: boolean }, { results: CommandResult[] }];
  acknowledge: Same<'acknowledge'>;
  pausePartner: [{ name: string; paused: boolean }, Nothing];
  stop: [{ mode: StopMode }, { members: string[] }];
  tokens: [Nothing, { items: TokenRecord[] }];
  createToken: [{ name: string; role: Role; folders?: string[] }, { token: string }];
  revokeToken: [{ name: string }, Nothing];
  createLink: [{ role?: LinkRole; lifetimeMs?: number }, { secret: string; role: Role; expiresAt: number }];
  signIn: [{ secret: string }, Session];
  session: [Nothing, Session];
  signOut: [Nothing, Nothing];
  schema: [Nothing, Awaited<ReturnType<Editing['schema']>>];
  draft: [Nothing, Draft];
  explain: [{ sample: Sample }, Explanation];
  explainAbsence: [{ name: string }, { reasons: string[] }];
  explainDraft: [{ sample: Sample; draft: Draft }, Explanation];
  review: [Draft, DraftReview];
  testDraft: [TrialRequest, TrialResult];
  save: [Draft, Draft];
  processes: [Nothing, { items: LibraryProcess[] }];
  checkProcess: [{ file: string; text: string }, ProcessCheck];
  saveProcess: [{ file: string; text: string; revision?: string }, LibraryProcess];
  claim: [{ submissions: Submission[] }, { results: ClaimResult[] }];
  claimed: [{ watch: string; files: { path: string; version: FileVersion }[] }, { results: boolean[] }];
  raiseMany: [{ events: NewEvent[]; mark?: Mark }, Nothing];
  fire: [{ schedule: string; key: string; action: Action; mark: Mark }, Nothing];
  readMark: [{ key: string }, { value?: string }];
  arrivals: [
    { watch: string; from: number; to: number; after?: number },
    { items: { number: number; path: string }[] },
  ];
  report: [MemberReport, Nothing];
}

export type Input<Name extends RouteName> = Calls[Name][0];
export type Output<Name extends RouteName> = Calls[Name][1];

/** The body of every reply with a status of 400 or more. `kind` is a Fault's kind, or 'internal'. */
export interface ErrorReply {
  error: { kind: string; message: string; problems?: Problem[] };
}

/** The HTTP request that calls a route. */
export function requestFor<Name extends RouteName>(
  name: Name,
  input: Input<Name>,
): { method: Route['method']; url: string; body?: string } {
  const { method, path } = routes[name];
  const rest: Record<string, unknown> = { ...input };
  const url = (apiPrefix + path).replace(/:(\w+)/g, (_match, field: string) => {
    const value = String(rest[field]);
    delete rest[field];
    return encodeURIComponent(value);
  });
  if (method === 'POST' || method === 'PUT') return { method, url, body: JSON.stringify(rest) };
  const pairs = Object.entries(rest).flatMap(([key, value]) =>
    [value ?? []].flat().map((item): [string, string] => [key, String(item)]),
  );
  return { method, url: pairs.length === 0 ? url : `${url}?${new URLSearchParams(pairs)}` };
}

/** The secret stands in the fragment, which a browser sends to no server and puts in no Referer. */
export function signInUrl(origin: string, secret: string): string {
  return `${origin.replace(/\/+$/, '')}/#sign-in=${secret}`;
}
