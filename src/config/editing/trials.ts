import type { TrialRequest, TrialResult } from '../../api/editing.ts';
import type { HistoryEntry } from '../../api/types.ts';
import { Fault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { compileGlob } from '../../base/glob.ts';
import type { Holidays } from '../../base/holidays.ts';
import { printable } from '../../base/names.ts';
import type { Diagnosis } from '../../endpoints/diagnose.ts';
import { abilityWords, tryPartner } from '../../endpoints/try-partner.ts';
import type { ExpectSettings } from '../../model/settings.ts';
import type { Config } from '../config.ts';

type Finding = TrialResult['findings'][number];

const TIMES_SHOWN = 5;

export async function runTrial(
  { settings, schedules }: Config,
  { section, name: written, folder, read }: TrialRequest,
  actor: string,
  recent: () => Promise<HistoryEntry[]>,
): Promise<TrialResult> {
  const name = written.trim();
  const among = <Item extends { name: string }>(items: Item[]): Item => {
    const item = items.find((each) => each.name === name);
    if (!item) throw new Fault('missing', `The draft has no "${printable(name)}" under "${section}".`);
    return item;
  };
  switch (section) {
    case 'partners':
      return ofDiagnoses(await tryPartner(settings, among(Object.values(settings.partners)), { folder, read }));
    case 'notify': {
      const { tryChannel } = await import('../../notify/try-channel.ts');
      among(Object.values(settings.notify));
      const { error, sentence } = await tryChannel(settings, name, `${actor} tested this channel in the console.`);
      return { ok: error === undefined, summary: sentence, findings: [] };
    }
    case 'schedules': {
      const { cron, timezone, holidays } = among(schedules);
      const times = await nextTimes(cron, timezone, holidays);
      const summary = times.length > 0 ? 'Its Process is valid. It would next run at:' : 'Its time never comes.';
      return { ok: times.length > 0, summary, findings: [], times };
    }
    case 'expect': {
      const expected = among(settings.expect);
      const times = await nextTimes(expected.by, expected.timezone, expected.holidays);
      const summary = times.length > 0 ? 'Its next deadlines would be:' : 'Its deadline never comes.';
      return { ok: times.length > 0, summary, findings: [matchesAmong(await recent(), expected)], times };
    }
  }
}

function ofDiagnoses(diagnoses: Diagnosis[]): TrialResult {
  const findings = diagnoses.flatMap(({ steps, abilities = [], add, remove, pin }, index): Finding[] => {
    const advice = (subject: string, lines?: string[]): Finding[] =>
      lines ? [{ subject, result: 'noted', text: lines.map((line) => line.trim()).join(' ') }] : [];
    return [
      ...steps
        .filter(({ result }) => result !== 'not reached')
        .map(
          ({ step, result, message }): Finding => ({
            subject: index > 0 ? `fallback: ${step}` : step,
            result: result === 'ok' || result === 'failed' ? result : 'noted',
            text: message,
          }),
        ),
      ...abilities
        .filter(({ answer }) => answer !== 'yes')
        .map(
          ({ ability, answer, note }): Finding => ({
            subject: `the server ${abilityWords[ability]}`,
            result: 'noted',
            text: note ? `${answer}: ${note}` : answer,
          }),
        ),
      ...advice('set this', pin ? undefined : add),
      ...advice('remove this', remove),
    ];
  });
  const failed = diagnoses.find(({ ok }) => !ok);
  const unproven = diagnoses.find(({ pin }) => pin);
  return {
    ok: !failed,
    summary: failed
      ? `${failed.url} does not work yet.`
      : `${diagnoses.map(({ url }) => url).join(' and ')}: all is well.`,
    findings,
    pin: unproven?.pin && { ...unproven.pin, ofJump: unproven.add?.[0] === 'jump:' },
  };
}

async function nextTimes(cron: string, timezone?: string, holidays?: Holidays): Promise<number[]> {
  const { compileSlots } = await import('../../agent/timetable/slots.ts');
  const { after } = compileSlots(cron, timezone, holidays);
  const times: number[] = [];
  for (let time = after(Date.now()); Number.isFinite(time) && times.length < TIMES_SHOWN; time = after(time)) {
    times.push(time);
  }
  return times;
}

function matchesAmong(recent: HistoryEntry[], { watch, file }: ExpectSettings): Finding {
  const glob = compileGlob(file);
  const paths = recent.flatMap((entry) => (entry.origin === 'file' && entry.watch === watch ? (entry.path ?? []) : []));
  const matching = paths.filter((path) => glob(file.includes('/') ? path : path.slice(path.lastIndexOf('/') + 1)));
  const latest = matching[0] === undefined ? '' : `, the latest being ${matching[0]}`;
  const text = `It matches ${matching.length} of ${plural(paths.length, 'recent file')} in the watch "${watch}"${latest}`;
  return { subject: 'file', result: matching.length > 0 ? 'ok' : 'noted', text };
}
