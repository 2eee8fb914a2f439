export const SECOND = 1000;
export const DAY = 86_400_000;

/** A time zone. A "wall" time is what its clocks show, written as if that were UTC. */
export interface Zone {
  /** Wall time less real time. */
  offsetAt(time: number): number;
  /** The first moment after `from`, up to `to`, at which the clocks are changed. Both are whole seconds. */
  firstChange(from: number, to: number): number | undefined;
  /** As in "2026-03-29 09:00 Europe/Paris". */
  format(time: number): string;
}

export function openZone(timeZone: string | undefined): Zone {
  const formatter = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });

  function offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(formatter.format(time)) ?? [];
    return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
  }

  return {
    offsetAt,
    firstChange(from, to) {
      const offset = offsetAt(from);
      // No zone changes its clocks and changes them back within a week.
      for (let low = from; low < to; low += 7 * DAY) {
        const high = Math.min(low + 7 * DAY, to);
        if (offsetAt(high) !== offset) return firstSecond(low, high, (time) => offsetAt(time) !== offset);
      }
      return undefined;
    },
    format(time) {
      const wall = new Date(time + offsetAt(time)).toISOString().slice(0, 19).replace('T', ' ');
      return `${wall.replace(/:00$/, '')} ${formatter.resolvedOptions().timeZone}`;
    },
  };
}

/** The first whole second at which `holds`, given that it does not at `low`, and does from some time up to `high`. */
export function firstSecond(low: number, high: number, holds: (time: number) => boolean): number {
  while (high - low > SECOND) {
    const middle = low + Math.floor((high - low) / 2 / SECOND) * SECOND;
    if (holds(middle)) high = middle;
    else low = middle;
  }
  return high;
}
