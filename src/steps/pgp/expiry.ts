import { openKeyring } from './keyring.ts';

/** When the keys in a file can no longer do all that they could. Throws a Fault for a file that holds no key. */
export async function keyExpiry(file: string): Promise<number> {
  const keyring = await openKeyring([file]);
  keyring.release();
  // A file may keep an old key beside its successor.
  const ends = keyring.keysIn(file).map(({ encryptsUntil, signsUntil }) => {
    const abilities = [encryptsUntil, signsUntil].filter((until) => until > 0);
    return abilities.length === 0 ? 0 : Math.min(...abilities);
  });
  return Math.max(...ends);
}
