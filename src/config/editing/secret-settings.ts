import { MASK, type Written, type WrittenMap } from '../../api/editing.ts';
import { Fault } from '../../base/fault.ts';
import { REFERENCE } from '../references.ts';
import { plainKey } from '../schema/shapes.ts';
import { SECRET_KEYS, soundsSecret } from '../settings/secrets.ts';
import { isWrittenMap } from './written.ts';

// Secrets under keys of their own, in headers and in URLs. A reference such as ${env:NAME} is no secret, and is shown.

const secretKeys = new Set([...SECRET_KEYS, 'community'].map(plainKey));
const harmlessKeys = new Set(['key', 'authentication', 'tokenurl']);
const URL_PARTS =
  /^(\s*[\w+]+:\/\/)(?:((?:\$\{[^}]*\}|(?!\$\{)[^/:])*:)(?!\d+\/)(.*)@)?((?:\$\{[^}]*\}|[^/?])*\/?)(.*)$/s;

/** `slot` names the secret, as in "jump.password". */
type Replace = (slot: string, secret: string) => string;

const isLiteral = (text: string): boolean =>
  text.split(REFERENCE).some((part, index) => (index % 2 === 0 ? /[^\s/]/.test(part) : part.startsWith('$$')));

const mask: Replace = (_slot, secret) => (isLiteral(secret.replace(/^(Bearer|Basic) /i, '')) ? MASK : secret);

/** `keys` lead from the top of the configuration to the text. */
export function maskText(keys: string[], text: string): string {
  return replaceInText(keys, text, mask);
}

export function maskSecrets(section: string, value: WrittenMap): WrittenMap {
  return replaceAll([section], value, mask) as WrittenMap;
}

/** Throws the Fault 'invalid' for a mask with nothing behind it, or one that has been typed into. */
export function restoreSecrets(section: string, value: WrittenMap, original: WrittenMap = {}): WrittenMap {
  const secrets = new Map<string, string>();
  replaceAll([section], original, (slot, secret) => secrets.set(slot, secret) && secret);
  return replaceAll([section], value, (slot, text) => {
    const secret = secrets.get(slot);
    if (!text.includes(MASK) || text === secret) return text;
    if (text === MASK && secret !== undefined) return secret;
    throw new Fault('invalid', `${slot.replace(/^(the )?/, 'The ')} is hidden. Type all of it in again.`);
  }) as WrittenMap;
}

function replaceAll(keys: string[], value: Written, replace: Replace): Written {
  if (Array.isArray(value)) return value.map((item) => replaceAll(keys, item, replace));
  if (typeof value === 'string') return replaceInText(keys, value, replace);
  if (!isWrittenMap(value)) return value;
  // A passphrase belongs to its key, wherever in a list of transforms that is moved.
  const ofKey: Replace = (_slot, secret) => replace(`the passphrase of ${value.key ?? value.sign}`, secret);
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [
      key,
      key === 'args' ? inner : replaceAll([...keys, key], inner, key === 'passphrase' ? ofKey : replace),
    ]),
  );
}

function replaceInText(keys: string[], text: string, replace: Replace): string {
  const slot = keys.slice(1).join('.');
  const [section, key] = [plainKey(keys[0] ?? ''), keys.at(-1) ?? ''];
  const plain = plainKey(key);
  // A misspelt key counts too. Any header may carry a key, whatever it is called.
  const isHeader =
    keys.length > 2 && plainKey(keys.at(-2) ?? '') === 'headers' && !/^(content-type|accept)$/i.test(key);
  if (secretKeys.has(plain) || isHeader || (soundsSecret(key) && !harmlessKeys.has(plain))) return replace(slot, text);
  const [, scheme, user, password = '', host = '', path = ''] = URL_PARTS.exec(text) ?? [];
  if (scheme === undefined || section === 'rules') return text;
  const login = user === undefined ? '' : `${user}${replace(`the password in ${slot}`, password)}@`;
  // The path of a webhook is often all that guards it.
  const isHook = (section === 'notify' || section === 'heartbeat') && plain === 'url' && /^\s*http/i.test(scheme);
  const rest =
    isHook && path !== ''
      ? replace(`the path in ${slot}`, path)
      : path.replace(/([?&])([^=&#]+)=([^&#]+)/g, (all, sign, name, value) =>
          soundsSecret(name) ? `${sign}${name}=${replace(`${name} in ${slot}`, value)}` : all,
        );
  return scheme + login + host + rest;
}
