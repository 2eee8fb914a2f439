import type { PartnerSettings } from '../model/settings.ts';
import type { Limiter } from './bandwidth.ts';
import type { Endpoint, EndpointContext } from './endpoint.ts';
import type { FileServer } from './remote/file-server.ts';

export type PartnerKey = keyof PartnerSettings;

/** Every start reads these declarations, so `open` loads the protocol's code only when it is called. */
export interface Protocol {
  /** Each scheme of its URLs, with the keys that a partner takes there beside those that every partner takes. */
  schemes: Record<string, PartnerKey[]>;
  /** It applies the limiter itself. */
  limitsBandwidth?: true;
  open(partner: PartnerSettings, context: EndpointContext, limiter?: Limiter): Promise<Endpoint>;
  /** The server behind the endpoint, for a protocol whose servers differ in what they allow. */
  openServer?(partner: PartnerSettings, context: EndpointContext): Promise<FileServer>;
}

export const loginKeys: PartnerKey[] = ['user', 'password'];
export const tlsKeys: PartnerKey[] = ['ca', 'cert', 'key', 'passphrase', 'serverName'];
