// These hold dropgate's own words and digests, which a short or common password must not garble.
const FIXED = new Set([
  'state',
  'status',
  'origin',
  'kind',
  'id',
  'category',
  'queue',
  'role',
  'waitsFor',
  'store',
  'sha256',
  'next',
]);

/** A copy of a reply with every other text scrubbed. */
export function scrubReply<Reply>(reply: Reply, scrub: (text: string) => string): Reply {
  const clean = (value: unknown, usersKeys = false): unknown => {
    if (typeof value === 'string') return scrub(value);
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => clean(item));
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [
        key,
        !usersKeys && FIXED.has(key) ? item : clean(item, key === 'fields'),
      ]),
    );
  };
  return clean(reply) as Reply;
}
