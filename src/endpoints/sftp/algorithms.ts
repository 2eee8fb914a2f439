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
