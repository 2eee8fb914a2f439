import * as z from 'zod/mini';
import { configurationSchema } from './configuration.ts';
import { ruleSchema } from './rule.ts';

function describe(schema: z.ZodMiniType): object {
  return z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    // The wrapper that carries a required field's description marks it as read-only, which no setting is.
    override: ({ jsonSchema }) => delete jsonSchema.readOnly,
  });
}

/** For editors and the console: the configuration, one rule, and a file of rules. */
export function jsonSchemas(): { config: object; rule: object; rules: object } {
  return { config: describe(configurationSchema), rule: describe(ruleSchema), rules: describe(z.array(ruleSchema)) };
}
