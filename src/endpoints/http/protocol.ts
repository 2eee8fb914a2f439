import { loginKeys, type PartnerKey, type Protocol, tlsKeys } from '../protocol.ts';

const keys: PartnerKey[] = [...loginKeys, 'method', 'headers', 'upload', 'temporaryName'];

export const http: Protocol = {
  schemes: { http: keys, https: [...keys, ...tlsKeys] },
  open: async (partner, context) => (await import('./http-endpoint.ts')).httpEndpoint(partner, context),
};
