import { Counter, Gauge, type Metric, Registry } from 'prom-client';
import type { Status } from '../api/operations.ts';
import type { DeliveryTimes } from './delivery-times.ts';

/** The counts come from the store, so they outlive restarts and are the same on every core. */
export async function renderMetrics(status: Status, times: DeliveryTimes): Promise<{ type: string; text: string }> {
  const registry = new Registry();
  const registers = [registry];
  const counter = (name: string, help: string, value: number): void =>
    new Counter({ name: `dropgate_${name}_total`, help, registers }).inc(value);
  const gauge = (name: string, help: string, value: number): void =>
    new Gauge({ name: `dropgate_${name}`, help, registers }).set(value);
  const gauges = (name: string, help: string, label: string, values: [string, number][]): void => {
    const metric = new Gauge({ name: `dropgate_${name}`, help, labelNames: [label], registers });
    for (const [key, value] of values) metric.labels(key).set(value);
  };

  const { totals, members, partners, expects, oldestWaitingAt } = status;
  const watches = members.flatMap((member) => member.watches);
  const eachWatch = (measure: (same: typeof watches) => number): [string, number][] =>
    [...new Set([...status.watches, ...watches].map(({ name }) => name))].map((name) => [
      name,
      measure(watches.filter((watch) => watch.name === name)),
    ]);

  counter('arrivals', 'Files that arrived.', totals.arrivals);
  counter('deliveries', 'Files that were delivered.', totals.deliveries);
  counter('failures', 'Files and Processes that failed.', totals.failures);
  counter('bytes', 'Bytes that were delivered.', totals.bytes);
  gauges('queue_depth', 'Processes in each queue.', 'queue', Object.entries(status.queue));
  gauge('held_in_error', 'Processes whose retries are used up.', status.heldInError);
  const age = oldestWaitingAt === undefined ? 0 : Math.max(0, Date.now() - oldestWaitingAt) / 1000;
  gauge('oldest_waiting_seconds', 'Age of the oldest file that is not delivered yet; 0 if there is none.', age);
  const waiting = eachWatch((same) => Math.max(0, ...same.map((watch) => watch.waitingCount)));
  gauges('watch_waiting_files', 'Files in a watch that are not ready yet.', 'watch', waiting);
  const watched = eachWatch((same) => Number(same.some((watch) => watch.state !== 'unavailable')));
  gauges('watch_up', '1 while some dropgate can read the watch.', 'watch', watched);
  const down = partners.map(({ name, state }): [string, number] => [name, Number(state === 'down')]);
  gauges('partner_down', '1 while the partner cannot be reached.', 'partner', down);
  gauge('expected_files_late', 'Expected files that are late.', expects.filter(({ state }) => state === 'late').length);
  gauges('notifications', 'Notifications that wait or have failed.', 'state', Object.entries(status.notifications));
  const { oldestAwaitedAt = Date.now(), ...receipts } = status.receipts;
  gauges(
    'receipts',
    'Receipts that are awaited; and missing or rejected in 24 hours.',
    'state',
    Object.entries(receipts),
  );
  const awaitedFor = Math.max(0, Date.now() - oldestAwaitedAt) / 1000;
  gauge('oldest_awaited_receipt_seconds', 'How long the oldest receipt has been awaited; 0 if none is.', awaitedFor);
  gauge('test_mode', '1 while test mode keeps work back.', Number(status.testMode !== undefined));
  gauge('members', 'Running dropgates.', members.length);
  registry.registerMetric(histogramOf(times));
  return { type: registry.contentType, text: await registry.metrics() };
}

// prom-client's Histogram cannot start from counts, but a registry asks no more of a metric than this.
function histogramOf(times: DeliveryTimes): Metric {
  const name = 'dropgate_delivery_seconds';
  const { buckets, sumSeconds } = times.read();
  const values = [
    ...buckets.map(({ seconds, count }) => ({
      metricName: `${name}_bucket`,
      labels: { le: Number.isFinite(seconds) ? seconds : '+Inf' },
      value: count,
    })),
    { metricName: `${name}_sum`, labels: {}, value: sumSeconds },
    { metricName: `${name}_count`, labels: {}, value: buckets.at(-1)?.count },
  ];
  const help = 'Time from arrival to delivery, for what this dropgate has delivered since it started.';
  return { name, get: async () => ({ name, help, type: 'histogram', values }) } as unknown as Metric;
}
