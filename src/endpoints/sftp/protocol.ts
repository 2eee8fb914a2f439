import { loginKeys, type PartnerKey, type Protocol } from '../protocol.ts';
import { onFileServer } from '../remote/protocol.ts';

const sshKeys: PartnerKey[] = ['key', 'passphrase', 'agent', 'hostKey', 'knownHosts', 'allowAlgorithms', 'jump'];

export const sftp: Protocol = {
  schemes: { sftp: [...loginKeys, ...sshKeys, 'upload', 'temporaryName', 'streams'] },
  ...onFileServer(async (partner) => (await import('./sftp-server.ts')).sftpServer(partner)),
};
