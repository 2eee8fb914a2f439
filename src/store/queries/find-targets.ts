import { setImmediate as nextTurn } from 'node:timers/promises';
import { fold } from '../../base/names.ts';
import type { Sql } from '../sql.ts';
import { allOf, anyOf, type Condition, given, likePattern } from './conditions.ts';

// Targets have no index for this, since each would slow every delivery. SQLite answers on the thread that also
// delivers files, so they are read a part at a time.
const WINDOW = 10_000;

/** The highest numbers below `before` among the entries that meet `where` and last wrote a target like this. */
export async function numbersByTarget(
  sql: Sql,
  wanted: string,
  where: Condition,
  before: number,
  most: number,
): Promise<number[]> {
  let found: number[] = [];
  for (let after: string | undefined = ''; after !== undefined; await nextTurn()) {
    const [last]: { target: string }[] = await sql.all(
      `SELECT target FROM targets WHERE target > ? ORDER BY target LIMIT 1 OFFSET ${WINDOW}`,
      [after],
    );
    const tests = allOf(
      given('target > ?', after),
      given('target <= ?', last?.target),
      given('number < ?', before),
      given('number > ?', found[most - 1]),
      resembles(wanted),
    );
    const rows = await sql.all<{ number: number }>(
      `SELECT number FROM entries WHERE number IN (SELECT number FROM targets WHERE ${tests.text}) AND ${where.text}
       ORDER BY number + 0 DESC LIMIT ?`,
      [...tests.values, ...where.values, most],
    );
    found = [...new Set([...found, ...rows.map(({ number }) => number)])].sort((a, b) => b - a).slice(0, most);
    after = last?.target;
  }
  return found;
}

/** As with names, a pattern matches the whole path or its last parts. */
function resembles(wanted: string): Condition {
  const pattern = likePattern(fold(wanted));
  const patterns = /[*?]/.test(wanted) ? [pattern, `%/${pattern}`, `%:${pattern}`] : [`%${pattern}%`];
  return anyOf(...patterns.map((each) => ({ text: "lower(target) LIKE lower(?) ESCAPE '\\'", values: [each] })));
}
