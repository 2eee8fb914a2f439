import { loginKeys, type PartnerKey, type Protocol } from '../protocol.ts';

const sshKeys: PartnerKey[] = ['key', 'passphrase', 'agent', 'hostKey', 'knownHosts', 'allowAlgorithms', 'jump'];

export const sftp: Protocol = {
  schemes: { sftp: [...loginKeys, ...sshKeys, 'upload', 'temporaryName', 'streams'] },
  open: async (partner) => (await import('./sftp-endpoint.ts')).sftpEndpoint(partner),
};
