import fc from 'fast-check';
import { expect, it } from 'vitest';
import { liveScrubber, scrubber, scrubData } from '../../src/base/secrets.ts';

it('masks a secret as it stands, in a URL and in JSON', () => {
  const secret = 'p@ss "w.*rd"';
  const text = `${secret} ${encodeURIComponent(secret)} ${JSON.stringify(secret)}`;
  expect(scrubber([secret])(text)).toBe('*** *** "***"');
});

it('masks the whole of a secret that begins with another', () => {
  expect(scrubber(['open', 'open-sesame', ''])('open-sesame!')).toBe('***!');
});

it('masks a very short secret only as a word', () => {
  expect(scrubber(['a'])('password a was bad')).toBe('password *** was bad');
});

it('masks passwords in URLs and leaves other URLs alone', () => {
  const scrub = scrubber([]);
  expect(scrub('postgres://me:p@ss@db:5432/x and redis://:pw@h')).toBe(
    'postgres://me:***@db:5432/x and redis://:***@h',
  );
  const harmless = 'sftp://me@host:22/a@b {"url":"http://h:80","to":"a@b"}';
  expect(scrub(harmless)).toBe(harmless);
});

it('leaves no secret in any text', () => {
  const secret = fc.string({ minLength: 4 }).filter((text) => text.trim() !== '' && !text.includes('*'));
  const property = fc.property(secret, fc.string(), fc.string(), (value, before, after) => {
    expect(scrubber([value])(before + value + after)).not.toContain(value);
  });
  fc.assert(property, { seed: 6 });
});

it('goes on masking a secret that a reload has replaced', () => {
  let settings = { secrets: ['first-one'] };
  const scrub = liveScrubber(() => settings);
  expect(scrub('first-one second-one')).toBe('*** second-one');
  settings = { secrets: ['second-one'] };
  expect(scrub('first-one second-one')).toBe('*** ***');
});

it('scrubs strings at any depth and keeps keys and numbers', () => {
  const data = { size: 1234, list: [{ size: 'size 1234' }] };
  expect(scrubData(data, scrubber(['size', '1234']))).toEqual({ size: 1234, list: [{ size: '*** ***' }] });
});
