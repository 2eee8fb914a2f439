import type { FastifyRequest } from 'fastify';
import type * as z from 'zod';
import { Fault } from '../base/fault.ts';

const MOST_ISSUES = 10;

/** The path's fields with the query's or the body's, checked. */
export function readInput<Input>(schema: z.ZodType<Input>, { method, body, query, params }: FastifyRequest): Input {
  const given = (method === 'POST' || method === 'PUT' ? body : query) ?? {};
  if (typeof given !== 'object' || Array.isArray(given)) throw new Fault('invalid', 'The body must be a JSON object.');
  // No path holds a NUL, and PostgreSQL cannot even be asked for one.
  if (JSON.stringify([query, params]).replaceAll('\\\\', '').includes('\\u0000')) {
    throw new Fault('invalid', 'The address holds a NUL character.');
  }
  const result = schema.safeParse({ ...given, ...(params as object) });
  if (result.success) return result.data;
  const issues = result.error.issues
    .slice(0, MOST_ISSUES)
    .map(({ path, message }) => `${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`.slice(0, 300));
  throw new Fault('invalid', `The request is not valid. ${issues.join('; ')}.`);
}
