import { isFault } from '../base/fault.ts';
import { formatDuration } from '../base/format.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';
import { keyExpiry } from '../steps/pgp/expiry.ts';

/** One for each PGP key that expires within `warn.certificate`, or cannot be used at all. */
export async function keyEvents({ keys, warn, node }: Settings): Promise<NewEvent[]> {
  const events: NewEvent[] = [];
  for (const file of Object.keys(keys)) {
    const tell = (contents: string, state: string, fields = {}): unknown =>
      events.push({
        title: 'KeyExpiring',
        contents,
        fields: { file, ...fields },
        source: 'dropgate',
        fault: true,
        key: `pgp:${node}:${file}:${state}`,
      });
    try {
      const endsAt = await keyExpiry(file);
      const leftMs = endsAt - Date.now();
      if (leftMs > warn.certificateMs) continue;
      const expires = new Date(endsAt).toISOString();
      const when = leftMs > 0 ? `expires in ${formatDuration(leftMs)}, at` : 'expired at';
      if (endsAt === 0) tell(`The PGP key ${file} on ${node} is revoked. Replace it.`, 'revoked');
      else tell(`The PGP key ${file} on ${node} ${when} ${expires}. Renew it.`, `${endsAt}:${leftMs > 0}`, { expires });
    } catch (error) {
      if (!isFault(error)) throw error;
      if (!error.retryable) tell(`${error.message}.`, 'unusable');
    }
  }
  return events;
}
