import fc from 'fast-check';
import { expect, it } from 'vitest';
import { clip } from '../../src/base/clip.ts';

it('keeps both ends within the limit, splits no character and counts what it left out', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '€', '😀'), maxLength: 300, size: 'max' });
  const property = fc.property(text, fc.integer({ min: 100, max: 400 }), (whole, most) => {
    const clipped = clip(whole, most);
    if (Buffer.byteLength(whole) <= most) return void expect(clipped).toBe(whole);
    const [head, count, tail] = clipped.split(/ \[\.\.\. (\d+) bytes left out \.\.\.\] /);
    expect(Buffer.byteLength(clipped)).toBeLessThanOrEqual(most);
    expect(whole.startsWith(head) && whole.endsWith(tail) && tail !== '').toBe(true);
    expect(Buffer.byteLength(head + tail) + Number(count)).toBe(Buffer.byteLength(whole));
  });
  fc.assert(property, { seed: 6 });
});
