import { Fault } from './fault.ts';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const timeUnits: [RegExp, number][] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];

/** Milliseconds, from `90s`, `1.5 hours`, `1h 30m` or `00:01:30`. */
export function parseDuration(written: string): number {
  const text = tidy(written);
  if (/^0+$/.test(text)) return 0;
  const clock = /^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(text);
  if (clock) return whole(written, Number(clock[1]) * HOUR + Number(clock[2]) * MINUTE + Number(clock[3]) * SECOND);
  if (/^\d+:\d\d$/.test(text)) {
    throw invalid(written, 'could be hours and minutes, or minutes and seconds. Write hh:mm:ss, or units as in 1m30s.');
  }
  if (/^\d+(\.\d+)?$/.test(text)) throw invalid(written, `has no unit. Write ${text}s, ${text}m or ${text}h.`);
  const notTime = (): Fault => invalid(written, 'is not a length of time. Write it like 500ms, 90s, 5m, 2h or 30d.');
  if (/\d ?(mos?|mons?|mths?|months?)\b/.test(text))
    throw invalid(written, 'is in months, which differ in length. Write days, as in 180d.');
  const term = /([\d.,]+) ?([a-z]+) ?/y;
  let total = 0;
  do {
    const [, amount = '', unit = ''] = term.exec(text) ?? [];
    const factor = timeUnits.find(([pattern]) => pattern.test(unit))?.[1];
    if (factor === undefined) throw notTime();
    total += parseAmount(written, amount, unit) * factor;
  } while (term.lastIndex < text.length);
  if (Number.isNaN(total)) throw notTime();
  return whole(written, total);
}

/** `isLong`: the time is most often weeks or more, so that a small "m" is doubtful too. */
export function durationDoubts(written: string, isLong = false): string[] {
  const [, amount, unit] = /^\s*(\d+)\s*(m)\s*$/i.exec(written) ?? [];
  if (amount === undefined || Number(amount) === 0 || (unit === 'm' && !isLong)) return [];
  const wayOut = `Write ${amount}min for that, or ${Number(amount) * 30}d for months.`;
  return [`"${written.trim()}" means ${amount} minutes, not months. ${wayOut}`];
}

export function rateDoubts(written: string): string[] {
  if (!/\d\s*[KMG]i?b\b/.test(written)) return [];
  return [`"${written.trim()}" is read as bytes, not bits. Write "B" for that; for bits, divide by 8.`];
}

/** Bytes, from `0`, `10MB`, `10 mb` or `1.5 GiB`. kB, MB and GB are powers of 1000; KiB, MiB and GiB of 1024. */
export function parseSize(written: string): number {
  const match = /^([\d.,]+) ?(([kmgtp])(i?)b?|(kilo|mega|giga|tera)bytes?|b|bytes?|)$/.exec(tidy(written));
  const [, amount = '', unit = '', letter, binary, word] = match ?? [];
  const power = ' kmgtp'.indexOf(letter ?? word?.[0] ?? ' ');
  const bytes = parseAmount(written, amount, unit) * (binary ? 1024 : 1000) ** power;
  if (!match || Number.isNaN(bytes)) throw invalid(written, 'is not a size. Write it like 500B, 10MB or 1.5GiB.');
  if (power === 0 && /\.|^\d+,\d+$/.test(amount)) throw invalid(written, 'is not a whole number of bytes. Add a unit.');
  return whole(written, bytes);
}

function parseAmount(written: string, amount: string, unit: string): number {
  if (/^\d{1,3}(,\d{3}){2,}$/.test(amount)) return Number(amount.replaceAll(',', ''));
  // Nobody ends decimals with a zero, but much of Europe writes thousands with a dot.
  if (/^[1-9]\d{0,2}(,\d{3}|\.\d\d0)$/.test(amount)) {
    const sign = amount.includes(',') ? 'comma' : 'dot';
    const [thousands, decimal] = [amount.replace(/[,.]/, ''), Number(amount.replace(',', '.'))];
    const shown = unit && ` ${written.trim().slice(-unit.length)}`;
    throw invalid(
      written,
      `is ambiguous: the ${sign} could separate thousands or decimals. Write ${thousands}${shown} or ${decimal}${shown}.`,
    );
  }
  return amount === '' ? Number.NaN : Number(amount.replace(',', '.'));
}

function tidy(text: string): string {
  return text.trim().replace(/\s+/g, ' ').toLowerCase();
}

function whole(written: string, value: number): number {
  if (value > Number.MAX_SAFE_INTEGER) throw invalid(written, 'is too large.');
  return Math.round(value);
}

function invalid(written: string, reason: string): Fault {
  return new Fault('invalid', `"${written.slice(0, 60)}" ${reason}`);
}
