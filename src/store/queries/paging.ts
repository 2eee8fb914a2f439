import type { Page, Paged } from '../../api/operations.ts';
import { Fault } from '../../base/fault.ts';

const MOST = 1000;

export function pageSize({ limit = 50 }: Paged): number {
  if (Number.isInteger(limit) && limit >= 1) return Math.min(limit, MOST);
  throw new Fault('invalid', `The limit must be a whole number from 1 to ${MOST}.`);
}

/** A cursor is `count` whole numbers joined by dots. Without one, the list is empty. */
export function readCursor({ cursor }: Paged, count = 1): number[] {
  if (!cursor) return [];
  const parts = cursor.split('.');
  if (parts.length === count && parts.every((part) => /^\d{1,15}$/.test(part))) return parts.map(Number);
  throw new Fault('invalid', 'The cursor is not one that this list gave. Pass "next" from the page before.');
}

/** `rows` were asked for with one more than `size`, which tells whether another page follows. */
export function toPage<Row>(rows: Row[], size: number, cursorOf: (row: Row) => number | string): Page<Row> {
  const items = rows.slice(0, size);
  return rows.length > size ? { items, next: String(cursorOf(items[size - 1] as Row)) } : { items };
}
