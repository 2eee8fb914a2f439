import { loginKeys, type PartnerKey, type Protocol, tlsKeys } from '../protocol.ts';
import { onFileServer } from '../remote/protocol.ts';

const keys: PartnerKey[] = [...loginKeys, 'upload', 'temporaryName'];

export const ftp: Protocol = {
  schemes: { ftp: keys, ftps: [...keys, ...tlsKeys], 'ftps+implicit': [...keys, ...tlsKeys] },
  ...onFileServer(async (partner, { state }) => (await import('./ftp-server.ts')).ftpServer(partner, state)),
};
