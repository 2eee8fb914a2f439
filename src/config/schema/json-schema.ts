import * as z from 'zod/mini';
import { configurationSchema } from './configuration.ts';
import { ruleSchema } from './rule.ts';

function describe(schema: z.ZodMiniType, reused: 'inline' | 'ref'): object {
  return z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    reused,
    // The wrapper that carries a required field's description marks it as read-only, which no setting is.
    override: ({ jsonSchema }) => delete jsonSchema.readOnly,
  });
}

/** For forms: each field is described where it stands. */
export function formSchemas(): { config: object; rule: object } {
  return { config: describe(configurationSchema, 'inline'), rule: describe(ruleSchema, 'inline') };
}

/** For editors: the text of each schema file in config/, by its name. */
export function schemaFiles(): Record<string, string> {
  const text = (schema: z.ZodMiniType): string => `${JSON.stringify(describe(schema, 'ref'), null, 2)}\n`;
  return { 'dropgate.schema.json': text(configurationSchema), 'rules.schema.json': text(z.array(ruleSchema)) };
}
