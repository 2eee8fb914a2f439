import type { VNode } from 'preact';
import type { HourCounts } from '../../api/operations.ts';
import { Card } from '../parts/layout.tsx';
import { clock, count } from '../parts/text.tsx';

/** A round number at or above `most` whose half is whole too. */
function ceilingFor(most: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, most)));
  const steps = [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].map((step) => step * power);
  return steps.find((step) => step >= most && step % 2 === 0) ?? 10 * power;
}

export function Chart({ hours }: { hours: HourCounts[] }): VNode {
  const top = ceilingFor(Math.max(...hours.map(({ deliveries, failures }) => deliveries + failures)));
  const bar = (kind: string, value: number): VNode | false =>
    value > 0 && <span class={kind} style={{ height: `${(100 * value) / top}%` }} />;
  const legend = (
    <p class="legend">
      <span class="delivered" /> Delivered <span class="failed" /> Failed
    </p>
  );
  return (
    <Card title="Last 24 hours" aside={legend}>
      <div class="chart">
        <div class="scale" aria-hidden="true">
          {[top, top / 2, 0].map((mark) => (
            <span key={mark}>{count(mark)}</span>
          ))}
        </div>
        <div class="bars">
          {hours.map(({ time, deliveries, failures }) => {
            const label = `${clock.format(time)}: ${count(deliveries)} delivered, ${count(failures)} failed`;
            return (
              <div key={time} role="img" aria-label={label} title={label} data-hour={clock.format(time)}>
                {bar('failed', failures)}
                {bar('delivered', deliveries)}
              </div>
            );
          })}
        </div>
      </div>
    </Card>
  );
}
