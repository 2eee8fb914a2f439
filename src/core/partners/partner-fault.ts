import { Fault, isFault } from '../../base/fault.ts';

/** A fault that may pass, met at a partner: its retry settings apply. */
export class PartnerFault extends Fault {
  readonly partner: string;
  /** Set where the whole partner is out of use, and not only this one operation failed. 'paused' waits for an operator. */
  readonly state?: 'down' | 'paused';

  constructor(partner: string, fault: Fault, state?: 'down' | 'paused') {
    super(fault.kind, fault.message, { cause: fault });
    this.partner = partner;
    this.state = state;
  }
}

export function atPartner(partner: string | undefined, error: unknown): unknown {
  const passing = isFault(error) && error.retryable && !(error instanceof PartnerFault);
  return partner !== undefined && passing ? new PartnerFault(partner, error) : error;
}
