import { Fault } from '../../base/fault.ts';
import { keyFilesOf, type Transform } from '../../model/steps.ts';
import { type Chunks, type Files, pumped } from '../streams.ts';
import { alongside } from './between-files.ts';
import { type Ending, startGpg, startGpgOn } from './gpg.ts';
import { type Key, type Keyring, openKeyring } from './keyring.ts';

type Encrypt = Extract<Transform, { kind: 'encrypt' }>;
type Decrypt = Extract<Transform, { kind: 'decrypt' }>;

const BAD_PASSPHRASE = 11;
/** Failures that say nothing about the file, and may pass. */
const OF_THIS_HOST = /agent|No space left|quota|Input\/output|Stale file|Cannot allocate|Too many open/i;

/** `name` is what the recipient's program suggests for the decrypted file. */
export async function* encrypt(
  chunks: Chunks,
  step: Encrypt,
  name: string,
  passphrase?: string,
  files?: Files,
): Chunks {
  const keyring = await openKeyring(keyFilesOf(step), passphrase);
  try {
    const { to, sign, armor, compress } = step;
    const recipients = to.flatMap((file) => usableKeys(keyring, file, 'encryptsUntil'));
    const args = ['--encrypt', '--set-filename', name, ...recipients.flatMap((key) => ['-r', key.fingerprint])];
    if (sign) {
      const signer = usableKeys(keyring, sign.file, 'signsUntil').find(({ hasSecret }) => hasSecret);
      if (!signer) throw noSecretKey(sign.file);
      args.push('--sign', '--local-user', signer.fingerprint);
    }
    if (armor) args.push('--armor');
    if (!compress) args.push('--compress-algo', 'none');
    const ending = yield* through(chunks, keyring, args, sign && (passphrase ?? ''), files);
    if (ending.ok && ending.status('END_ENCRYPTION').length > 0) return;
    throw lockedKey(ending, sign?.file, passphrase) ?? failure(ending, 'gpg could not encrypt it');
  } finally {
    keyring.release();
  }
}

/** gpg puts out all of an altered message before it says so: nothing that this yields may be used before its end. */
export async function* decrypt(chunks: Chunks, step: Decrypt, passphrase?: string, files?: Files): Chunks {
  const { key, from } = step;
  const keyring = await openKeyring(keyFilesOf(step), passphrase);
  try {
    if (!keyring.keysIn(key.file).some(({ hasSecret }) => hasSecret)) throw noSecretKey(key.file);
    const args = ['--decrypt', '--output', '-', ...(from ? [] : ['--skip-verify'])];
    const ending = yield* through(chunks, keyring, args, passphrase ?? '', files);
    const saw = (keyword: string): boolean => ending.status(keyword).length > 0;
    if (!saw('DECRYPTION_OKAY')) throw lockedKey(ending, key.file, passphrase) ?? undecrypted(ending, key.file);
    if (from) checkSignature(ending, keyring, from);
    // A second signature, by a key that is not at hand, is no reason to refuse it.
    const isExcused = from !== undefined && saw('NO_PUBKEY') && !['ERROR', 'NODATA', 'DECRYPTION_FAILED'].some(saw);
    if (!(ending.ok || isExcused) || ending.status('PLAINTEXT').length !== 1) {
      throw failure(ending, 'The PGP message is damaged');
    }
  } finally {
    keyring.release();
  }
}

async function* through(
  chunks: Chunks,
  { home }: Keyring,
  args: string[],
  passphrase: string | undefined,
  files: Files | undefined,
): AsyncGenerator<Buffer, Ending> {
  const piped = files ? undefined : startGpg(home, args, passphrase);
  const gpg = piped ?? startGpgOn(files as Files, home, args, passphrase);
  try {
    yield* piped ? pumped(chunks, piped.input, piped.output) : alongside(chunks, files as Files, gpg.ended);
    const ending = await gpg.ended;
    if (!ending.ok && OF_THIS_HOST.test(ending.complaint))
      throw new Fault('unavailable', `gpg failed: ${ending.complaint}`);
    return ending;
  } finally {
    gpg.kill();
  }
}

function usableKeys(keyring: Keyring, file: string, use: 'encryptsUntil' | 'signsUntil'): Key[] {
  const keys = keyring.keysIn(file);
  const usable = keys.filter((key) => key[use] > Date.now());
  if (usable.length > 0) return usable;
  const end = Math.max(...keys.map((key) => key[use]));
  const unable = `is revoked, or is not one that can ${use === 'signsUntil' ? 'sign' : 'encrypt'}`;
  throw new Fault(
    'invalid',
    `The key in ${file} ${end > 0 ? `expired on ${new Date(end).toJSON().slice(0, 10)}` : unable}`,
  );
}

function checkSignature({ status }: Ending, keyring: Keyring, from: string[]): void {
  const saw = (keyword: string): boolean => status(keyword).length > 0;
  const allowed = from.flatMap((file) => keyring.keysIn(file).map(({ fingerprint }) => fingerprint));
  // VALIDSIG comes for an expired or revoked key too; GOODSIG does not.
  const good = status('GOODSIG').map(([id = '']) => id);
  const signers = status('VALIDSIG').filter(([used = '']) =>
    good.some((id) => used.endsWith(id) || used.startsWith(id)),
  );
  if (!saw('BADSIG') && signers.some((words) => allowed.includes(words[9] ?? ''))) return;
  const [other] = [...good, ...status('ERRSIG').map(([id]) => id)];
  const causes: [boolean, string][] = [
    [saw('BADSIG'), 'has a signature that does not fit its contents'],
    [saw('EXPKEYSIG'), 'is signed with a key that has expired'],
    [saw('REVKEYSIG'), 'is signed with a key that is revoked'],
    [saw('EXPSIG'), 'has a signature that has expired'],
    [other !== undefined, `is signed with another key, ${other}`],
  ];
  const cause = causes.find(([applies]) => applies)?.[1] ?? 'is not signed';
  throw new Fault('invalid', `The PGP message ${cause}. It must be signed by the key in ${from.join(' or ')}`);
}

function undecrypted(ending: Ending, file: string): Fault {
  const { status } = ending;
  const recipients = status('ENC_TO').map(([id]) => id);
  if (status('BEGIN_DECRYPTION').length === 0 && recipients.length === 0) {
    return new Fault(
      'invalid',
      status('PLAINTEXT').length > 0 ? 'The PGP message is not encrypted' : 'It is not a PGP message',
    );
  }
  if (recipients.length === 0)
    return new Fault('invalid', 'The PGP message is encrypted with a password, not to a key');
  if (status('NO_SECKEY').length >= recipients.length) {
    return new Fault(
      'invalid',
      `The PGP message is encrypted to ${recipients.join(' and ')}, not to the key in ${file}`,
    );
  }
  if (status('ERROR').some(([place]) => place?.startsWith('nomdc'))) {
    return new Fault('invalid', 'The PGP message has no integrity check, so an alteration would not show');
  }
  return failure(ending, 'The PGP message is damaged, cut short or altered');
}

function lockedKey({ status, complaint }: Ending, file: string | undefined, passphrase?: string): Fault | undefined {
  const codes = [...status('ERROR'), ...status('FAILURE')].map(([, code = '']) => Number.parseInt(code, 10) & 0xffff);
  if (!codes.includes(BAD_PASSPHRASE) && !/passphrase/i.test(complaint) && status('MISSING_PASSPHRASE').length === 0) {
    return undefined;
  }
  if (status('ENC_TO').length === 0 && status('NEED_PASSPHRASE_SYM').length > 0) return undefined;
  return new Fault(
    'invalid',
    passphrase ? `The passphrase of the key in ${file} is wrong` : `The key in ${file} needs a passphrase`,
  );
}

function noSecretKey(file: string): Fault {
  return new Fault('invalid', `${file} holds no secret key. Export one with "gpg --armor --export-secret-keys"`);
}

function failure({ complaint }: Ending, lead: string): Fault {
  return new Fault('invalid', `${lead}: ${complaint}`);
}
