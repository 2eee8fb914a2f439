import type { Verify } from '../steps.ts';
import type { Piece } from '../work.ts';
import type { Address } from './network.ts';

export type Permission = 'read' | 'write' | 'run' | 'submit';

export interface SenderSettings {
  name: string;
  fingerprint?: string[];
  /** With `ca`, the certificate must carry `commonName`, by default the entry's name. */
  ca?: string;
  commonName?: string;
  root: string;
  allow: Permission[];
  /** The programs that `run` may start. */
  run: string[];
  /** A command that must accept each file before it gets its name. Its text still has its variables. */
  check?: Piece[];
  verify?: Verify;
  /** Default 100 GB. */
  maxSize: number;
}

export interface ReceiveSettings {
  listen: Address;
  from: Record<string, SenderSettings>;
}
