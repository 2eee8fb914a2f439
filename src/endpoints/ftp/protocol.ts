import { loginKeys, type PartnerKey, type Protocol, tlsKeys } from '../protocol.ts';

const keys: PartnerKey[] = [...loginKeys, 'upload', 'temporaryName'];

export const ftp: Protocol = {
  schemes: { ftp: keys, ftps: [...keys, ...tlsKeys], 'ftps+implicit': [...keys, ...tlsKeys] },
  open: async (partner, context) => (await import('./ftp-endpoint.ts')).ftpEndpoint(partner, context),
};
