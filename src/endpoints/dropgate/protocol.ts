import { type Protocol, tlsKeys } from '../protocol.ts';

export const dropgate: Protocol = {
  schemes: { dropgate: [...tlsKeys, 'fingerprint', 'compress'] },
  // After compression.
  limitsBandwidth: true,
  open: async (partner, context) => (await import('./dropgate-endpoint.ts')).dropgateEndpoint(partner, context),
};
