import { Fault } from '../base/fault.ts';
import { alternatives } from '../base/suggest.ts';
import type { PartnerSettings } from '../model/settings.ts';
import { dropgate } from './dropgate/protocol.ts';
import { ftp } from './ftp/protocol.ts';
import { http } from './http/protocol.ts';
import type { Protocol } from './protocol.ts';
import { s3 } from './s3/protocol.ts';
import { sftp } from './sftp/protocol.ts';

const protocols: Protocol[] = [dropgate, sftp, s3, ftp, http];

export const keysByScheme: Record<string, string[]> = Object.assign({}, ...protocols.map((each) => each.schemes));
export const schemes = Object.keys(keysByScheme);

export function schemeOf(url: string): string {
  return url.slice(0, url.indexOf(':')).toLowerCase();
}

export function protocolOf({ name, url }: PartnerSettings): Protocol {
  const protocol = protocols.find((each) => Object.hasOwn(each.schemes, schemeOf(url)));
  if (protocol) return protocol;
  throw new Fault('invalid', `The URL of partner ${name} must start with ${alternatives(schemes)}`);
}
