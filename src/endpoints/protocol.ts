import type { PartnerSettings } from '../model/settings.ts';
import type { Limiter } from './bandwidth.ts';
import type { Endpoint, EndpointContext } from './endpoint.ts';

export type PartnerKey = keyof PartnerSettings;

/** Every start reads these declarations, so `open` loads the protocol's code only when it is called. */
export interface Protocol {
  /** Each scheme of its URLs, with the keys that a partner takes there beside those that every partner takes. */
  schemes: Record<string, PartnerKey[]>;
  /** It applies the limiter itself. */
  limitsBandwidth?: true;
  open(partner: PartnerSettings, context: EndpointContext, limiter?: Limiter): Promise<Endpoint>;
}

export const loginKeys: PartnerKey[] = ['user', 'password'];
export const tlsKeys: PartnerKey[] = ['ca', 'cert', 'key', 'passphrase', 'serverName'];
