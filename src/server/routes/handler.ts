import type { FastifyReply, FastifyRequest } from 'fastify';
import type * as z from 'zod';
import type { Operations } from '../../api/operations.ts';
import type { Input, Output, RouteName } from '../../api/routes.ts';
import type { Settings } from '../../model/settings.ts';
import type { Caller } from '../access/caller.ts';

export interface Context {
  caller: Caller;
  settings: Settings;
  /** On behalf of the caller. */
  operations: Operations;
  request: FastifyRequest;
  reply: FastifyReply;
}

/** One route. The same schemas check the request and make the OpenAPI document. */
export interface Handler<In = unknown, Out = unknown> {
  summary: string;
  input: z.ZodType<In>;
  /** A schema for JSON, or else a media type. */
  output: z.ZodType<Out> | string;
  run(input: In, context: Context): Promise<Out>;
}

export type Handlers<Names extends RouteName> = { [Name in Names]: Handler<Input<Name>, Output<Name>> };
