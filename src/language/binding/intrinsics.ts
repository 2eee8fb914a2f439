import type { Bindings } from '../program.ts';

export const INTRINSIC_NAMES = 'JDATE|SUBDATE[1-4]?|SUBTIME|NUM[12]|PRAND|PNODE|USER|JOBID|JOBNM|JUSER|DD2DSN';

const digits = (value: number, width = 2): string => String(value).padStart(width, '0');

/** Undefined for those that only z/OS has. Dates and times are local, and fixed at submit. */
export function intrinsicValue(name: string, { submittedAt, node, user, seed }: Bindings): string | undefined {
  const at = new Date(submittedAt);
  const year = at.getFullYear();
  const [month, day] = [digits(at.getMonth() + 1), digits(at.getDate())];
  const minutesAndSeconds = digits(at.getMinutes()) + digits(at.getSeconds());
  const dayOfYear = (Date.UTC(year, at.getMonth(), at.getDate()) - Date.UTC(year, 0, 0)) / 86_400_000;
  const values: Record<string, string> = {
    JDATE: `${year}${digits(dayOfYear, 3)}`,
    SUBDATE: `${digits(year - 1900, 3)}${month}${day}`,
    SUBDATE1: `${year}${month}${day}`,
    SUBDATE2: `${year}${day}${month}`,
    SUBDATE3: `${month}${day}${year}`,
    SUBDATE4: `${day}${month}${year}`,
    SUBTIME: digits(at.getHours()) + minutesAndSeconds,
    NUM1: minutesAndSeconds + digits(Math.floor(at.getMilliseconds() / 10)),
    NUM2: (at.getMilliseconds() & 15).toString(16).toUpperCase(),
    PRAND: (Math.imul(seed ^ submittedAt, 0x9e3779b1) >>> 8).toString(16).toUpperCase().padStart(6, '0'),
    PNODE: node,
    USER: user,
  };
  return values[name];
}
