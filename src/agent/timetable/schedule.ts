import type { Schedule } from '../../config/config.ts';
import { type AgentContext, keyOf } from '../context.ts';
import type { Source } from '../source.ts';
import { isFarAhead, openBookmark, type Standing, TICK_MS } from './bookmark.ts';
import { compileSlots } from './slots.ts';

/** Submits a Process at each slot. Of several that were missed, only the last runs. A reload changes `current`. */
export function scheduleSource(current: () => Schedule, context: AgentContext): Source {
  const { name, cron, timezone, holidays } = current();
  const slots = compileSlots(cron, timezone, holidays);
  const bookmark = openBookmark(`schedule:${name}`, `${cron} ${timezone ?? ''}`, slots, context);
  let place: Standing | undefined;
  let next = 0;

  return {
    async pass() {
      if (!place || isFarAhead(place)) {
        place = await bookmark.read();
        next = slots.after(place.through);
      }
      if (Date.now() >= next) {
        const slot = slots.upTo(Date.now());
        // The key is the same for every agent, and the core takes it once.
        const key = keyOf('schedule', name, slot);
        await context.gatekeeper.fire(name, key, current().action(slot), bookmark.markFor({ through: slot }));
        if (slot > next) {
          const span = `from ${slots.zone.format(next)} to ${slots.zone.format(slot)}`;
          context.log.warn({ schedule: name }, `The schedule ${name} missed its times ${span}. It runs once for all.`);
        }
        place = { through: slot };
        next = slots.after(slot);
      }
      return { waitMs: Math.min(next - Date.now(), TICK_MS) };
    },
  };
}
