import * as z from 'zod';
import { apiPrefix, type Route, type RouteName, routes } from '../api/routes.ts';
import { version } from '../base/version.ts';
import type { Handler } from './routes/handler.ts';
import { errorReply } from './shapes/records.ts';

type Schema = z.core.JSONSchema.BaseSchema;

/** Describes the routes with the schemas that check their requests. */
export function openApiDocument(handlers: Record<RouteName, Handler>): unknown {
  const schemas: Record<string, Schema> = {};

  function convert(shape: z.ZodType): Schema {
    const text = JSON.stringify(z.toJSONSchema(z.object({ shape }), { io: 'input', override: dropSafeBounds }));
    const { $defs, properties } = JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/')) as Schema;
    Object.assign(schemas, $defs);
    return properties?.shape as Schema;
  }

  const json = (schema: Schema): unknown => ({ 'application/json': { schema } });
  const failure = {
    description: 'The request was refused or failed',
    content: json(convert(errorReply)),
  };

  function operation(name: RouteName, { method, path, role }: Route): unknown {
    const { summary, input, output } = handlers[name];
    const { properties = {}, required = [], ...rest } = convert(input);
    const hasBody = method === 'POST' || method === 'PUT';
    const inPath = (field: string): boolean => path.includes(`:${field}`);
    const fields = Object.entries(properties);
    const bodyFields = hasBody ? fields.filter(([field]) => !inPath(field)) : [];
    const body = { ...rest, properties: Object.fromEntries(bodyFields), required: required.filter((f) => !inPath(f)) };
    return {
      operationId: name,
      summary,
      ...(role === 'anyone' ? { security: [] } : { description: `Needs the role ${role}.`, 'x-role': role }),
      parameters: fields
        .filter(([field]) => inPath(field) || !hasBody)
        .map(([field, schema]) => ({
          name: field,
          in: inPath(field) ? 'path' : 'query',
          required: inPath(field) || required.includes(field),
          schema,
        })),
      requestBody: bodyFields.length > 0 ? { required: body.required.length > 0, content: json(body) } : undefined,
      responses: {
        200: { description: 'Done', content: typeof output === 'string' ? { [output]: {} } : json(convert(output)) },
        default: failure,
      },
    };
  }

  const paths: Record<string, Record<string, unknown>> = {};
  for (const [name, route] of Object.entries(routes)) {
    const path = apiPrefix + route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(name as RouteName, route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'dropgate', version, description: 'Roles, from least to most: viewer, agent, operator, admin.' },
    security: [{ token: [] }],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

function dropSafeBounds({ jsonSchema }: { jsonSchema: Schema }): void {
  if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
  if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
}
