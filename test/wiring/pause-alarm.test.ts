import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { silentLog } from '../../src/base/log.ts';
import { loadConfig } from '../../src/config/load.ts';
import { startPauseAlarm } from '../../src/wiring/pause-alarm.ts';
import { webhookServer } from '../notify/receivers.ts';
import { scratch } from '../support/scratch.ts';

it('tells each recipient once of a lasting pause, retries one that is down, and ignores a blip', async () => {
  const [up, down] = [await webhookServer(), await webhookServer({ answer: 503 })];
  const written = {
    state: 'state',
    notify: { up: { url: up.url }, down: { url: down.url } },
    error: { notify: ['up', 'down'] },
  };
  const config = await loadConfig(join(scratch({ 'dropgate.yaml': JSON.stringify(written) }), 'dropgate.yaml'));

  // One step for each pass: the seconds on the clock, the problem then, and how `down` answers.
  const steps = [
    [0, 'blip'],
    [8, undefined],
    [10, 'first'],
    [14, 'first'],
    [18, 'first'],
    [20, 'first'],
    [50, 'first', 200],
    [200, 'second', 200],
    [204, 'second', 200],
    [208, 'second', 200],
  ];
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const ran = new Promise((resolve) => {
    const problems = () => {
      const [seconds, problem, answer = 503] = steps.shift() ?? [resolve()];
      [now, down.answer] = [seconds * 1000, answer];
      return problem ? [problem] : [];
    };
    const alarm = startPauseAlarm({ config: () => config, problems, log: silentLog, pollMs: 1 });
    onTestFinished(alarm.stop);
  });
  await ran;
  expect(up.accepted.map(({ subject }) => subject)).toEqual(['first', 'second']);
  expect(down.requests.map(({ json }) => json.id)).toEqual([0, 0, 1].map((index) => up.accepted[index].id));
});
