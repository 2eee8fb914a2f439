import { Fault } from '../../base/fault.ts';
import { didYouMean } from '../../base/suggest.ts';

/** What ssh2 can do but does not offer by itself, the least weak first. */
export const oldAlgorithms = {
  kex: ['diffie-hellman-group14-sha1', 'diffie-hellman-group-exchange-sha1', 'diffie-hellman-group1-sha1'],
  serverHostKey: ['ssh-dss'],
  cipher: ['aes256-cbc', 'aes192-cbc', 'aes128-cbc', '3des-cbc'],
  hmac: ['hmac-sha2-512-96', 'hmac-sha2-256-96', 'hmac-sha1-96', 'hmac-md5', 'hmac-md5-96'],
};

/** For the setting `allowAlgorithms`. */
export function checkOldAlgorithm(written: string): string {
  const known = Object.values(oldAlgorithms).flat();
  const name = written.trim().toLowerCase();
  if (known.includes(name)) return name;
  const hint = didYouMean(name, known) || ` They are ${known.join(', ')}.`;
  throw new Fault('invalid', `"${written}" is not one of the old algorithms that can be allowed.${hint}`);
}

export type AlgorithmKind = keyof typeof oldAlgorithms;

/** What a server offers of each kind, from the first bytes that it sent (RFC 4253, 7.1). */
export function offeredAlgorithms(greeting: Buffer): Partial<Record<AlgorithmKind, string[]>> {
  const version = /(^|\n)SSH-[^\n]*\n/.exec(greeting.toString('latin1'));
  const lists: string[][] = [];
  // Behind the packet's length, its padding's length, its number and a cookie.
  let at = version ? version.index + version[0].length + 22 : greeting.length;
  while (lists.length < 5 && at + 4 <= greeting.length) {
    const end = at + 4 + greeting.readUInt32BE(at);
    lists.push(greeting.toString('latin1', at + 4, end).split(','));
    at = end;
  }
  return { kex: lists[0], serverHostKey: lists[1], cipher: lists[2], hmac: lists[4] };
}
