import { scrubber } from '../base/secrets.ts';
import type { Settings } from '../model/settings.ts';

/** A copy of JSON data whose texts hold none of the configuration's secrets. */
export function scrubbed<Value>(value: Value, settings: Settings): Value {
  const scrub = scrubber(settings.secrets);
  return JSON.parse(JSON.stringify(value, (_key, inner) => (typeof inner === 'string' ? scrub(inner) : inner)));
}
