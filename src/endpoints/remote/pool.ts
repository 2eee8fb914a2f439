import { setMaxListeners } from 'node:events';
import { Fault, isFault } from '../../base/fault.ts';

export interface Connection {
  readonly closed: boolean;
  /** It is to be closed as soon as nobody uses it. */
  readonly spent?: boolean;
  /** A cheap round trip that fails soon on a dead connection. */
  check?(): Promise<unknown>;
  close(): void;
}

export interface Lease<C> {
  connection: C;
  release(): void;
}

export interface PoolOptions<C> {
  limit: number;
  /** How many calls one connection carries at once. */
  share: number;
  connect(): Promise<C>;
}

interface Slot<C> {
  connection: C;
  users: number;
  checking: boolean;
  heardAt: number;
  idleTimer?: NodeJS.Timeout;
}

export interface Need {
  /** It may exceed `share`. That is for a call that other holders could be waiting for. */
  urgent?: boolean;
  /** It is worth waiting for a connection of its own, if there can be one. */
  large?: boolean;
}

interface Waiter<C> extends Need {
  resolve(lease: Lease<C>): void;
  reject(error: unknown): void;
}

const CHECK_AFTER_MS = 2000;
const CLOSE_AFTER_MS = 30_000;
const LOWER_LIMIT_MS = 60_000;

/** Connections are opened one at a time, so a dead partner or a wrong password costs one attempt for all who wait. */
export class Pool<C extends Connection> {
  readonly #options: PoolOptions<C>;
  #slots: Slot<C>[] = [];
  #waiters: Waiter<C>[] = [];
  #connecting = false;
  #fullUntil = 0;
  #closed = false;

  constructor(options: PoolOptions<C>) {
    this.#options = options;
  }

  get hasWaiters(): boolean {
    return this.#waiters.length > 0;
  }

  acquire(signal?: AbortSignal, need: Need = {}): Promise<Lease<C>> {
    return new Promise<Lease<C>>((resolve, reject) => {
      signal?.throwIfAborted();
      const giveUp = (): void => {
        this.#waiters = this.#waiters.filter((each) => each !== waiter);
        reject(signal?.reason);
      };
      const settling =
        <T>(settle: (value: T) => void) =>
        (value: T): void => {
          signal?.removeEventListener('abort', giveUp);
          settle(value);
        };
      const waiter: Waiter<C> = { resolve: settling(resolve), reject: settling(reject), ...need };
      if (signal) setMaxListeners(0, signal);
      signal?.addEventListener('abort', giveUp, { once: true });
      if (need.urgent) this.#waiters.unshift(waiter);
      else this.#waiters.push(waiter);
      this.#dispatch();
    });
  }

  async use<T>(work: (connection: C) => Promise<T>, signal?: AbortSignal, need?: Need): Promise<T> {
    const { connection, release } = await this.acquire(signal, need);
    try {
      return await work(connection);
    } finally {
      release();
    }
  }

  close(): void {
    this.#closed = true;
    for (const slot of this.#slots) this.#drop(slot);
    this.#dispatch();
  }

  #dispatch(): void {
    if (this.#closed) this.#rejectAll(new Fault('unavailable', 'The connections to the partner have been closed'));
    for (const slot of this.#slots)
      if (slot.connection.closed || (slot.connection.spent && slot.users === 0)) this.#drop(slot);
    if (this.#slots.length === 0) this.#fullUntil = 0;
    for (let waiter = this.#waiters[0]; waiter; waiter = this.#waiters[0]) {
      const slot = this.#choose(waiter);
      if (!slot) return;
      this.#waiters.shift();
      waiter.resolve(this.#lease(slot));
    }
  }

  /** Without a slot to give, it starts whatever will bring one. */
  #choose({ urgent, large }: Need): Slot<C> | undefined {
    const { limit, share } = this.#options;
    const fit = this.#slots.filter((slot) => !slot.checking && (urgent || !slot.connection.spent));
    const least = fit.sort((a, b) => a.users - b.users)[0];
    if (least?.users === 0) {
      if (Date.now() - least.heardAt < CHECK_AFTER_MS) return least;
      void this.#check(least);
      return this.#choose({ urgent, large });
    }
    if (this.#slots.some((slot) => slot.checking)) return undefined;
    const full = this.#slots.length >= limit || Date.now() < this.#fullUntil;
    // A login takes many round trips, so small calls neither wait for one nor cause one until they are many.
    const wantsMore = !least || large || least.users >= share / 4;
    if (wantsMore && !full && !this.#connecting) void this.#connect();
    if (!least || (large && !full)) return undefined;
    return urgent || least.users < share ? least : undefined;
  }

  async #connect(): Promise<void> {
    this.#connecting = true;
    try {
      const connection = await this.#options.connect();
      const slot = { connection, users: 0, checking: false, heardAt: Date.now() };
      this.#slots.push(slot);
      this.#rest(slot);
      if (this.#closed) this.#drop(slot);
    } catch (error) {
      // While others work, this is the server's own limit and no reason to fail.
      // A refused login is not repeated for as long as they do, since that could lock the account.
      const pause = isFault(error, 'refused') ? Number.POSITIVE_INFINITY : LOWER_LIMIT_MS;
      if (this.#slots.some((slot) => !slot.connection.closed)) this.#fullUntil = Date.now() + pause;
      else this.#rejectAll(error);
    }
    this.#connecting = false;
    this.#dispatch();
  }

  async #check(slot: Slot<C>): Promise<void> {
    slot.checking = true;
    try {
      await slot.connection.check?.();
      slot.heardAt = Date.now();
    } catch {
      this.#drop(slot);
    }
    slot.checking = false;
    this.#dispatch();
  }

  #lease(slot: Slot<C>): Lease<C> {
    clearTimeout(slot.idleTimer);
    slot.users++;
    return {
      connection: slot.connection,
      release: () => {
        slot.heardAt = Date.now();
        if (--slot.users === 0) this.#rest(slot);
        this.#dispatch();
      },
    };
  }

  #rest(slot: Slot<C>): void {
    slot.idleTimer = setTimeout(() => this.#drop(slot), CLOSE_AFTER_MS).unref();
  }

  #drop(slot: Slot<C>): void {
    clearTimeout(slot.idleTimer);
    this.#slots = this.#slots.filter((each) => each !== slot);
    slot.connection.close();
  }

  #rejectAll(error: unknown): void {
    for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
  }
}

/** For a protocol whose library keeps the sockets: only the number of calls at once is limited. */
export function turnPool(limit: number): Pool<Connection> {
  return new Pool({ limit, share: 1, connect: async () => ({ closed: false, close() {} }) });
}
