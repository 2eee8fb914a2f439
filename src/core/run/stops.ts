// The ways in which a run stops short that are no fault of a step.

/** By an operator, a shutdown, or a request for another entry of its group. */
export class Interrupted extends Error {}

/** The entry belongs to another core now. */
export class LeaseLost extends Error {
  /** An earlier try of the write that found this out may have been stored. */
  readonly maybeWritten: boolean;

  constructor(maybeWritten = true) {
    super('This dropgate has lost its lease');
    this.maybeWritten = maybeWritten;
  }
}

/** The file that was claimed is no longer there to be sent. */
export class Unsendable extends Error {
  readonly state: 'gone' | 'superseded' | 'skipped';

  constructor(state: Unsendable['state'], message: string) {
    super(message);
    this.state = state;
  }
}

/** An earlier Process has made this version itself, and sent it. */
export class AlreadyHandled extends Error {}

/** Nobody can tell whether a copy was delivered. */
export class InDoubt extends Error {}

/** The entry may not go on before a time. Waiting for it uses up no retries. */
export class Postponed extends Error {
  readonly until: number;

  constructor(until: number, message: string) {
    super(message);
    this.until = until;
  }
}

/** Test mode does not let it start. */
export class KeptBack extends Error {}
