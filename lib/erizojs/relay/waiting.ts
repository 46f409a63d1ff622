import { ErizoError } from '../../protocol/errors.js';

/** Less than the callers' own timeouts, so that they learn the cause. */
const TIMEOUT_MS = 6000;
const MAX_WAITING = 10_000;

interface Waiter {
  admit: () => void;
  reject: (error: unknown) => void;
  timer: NodeJS.Timeout;
}

/** The clients that have subscribed to one stream before its relay has arrived. */
export class WaitingList {
  /** By client id. */
  readonly #waiters = new Map<string, Waiter>();

  get size(): number {
    return this.#waiters.size;
  }

  /** `subscribe` runs inside `admitAll`, so that no other request comes between the two. */
  add<Value>(clientId: string, subscribe: () => Value, onLate: () => void): Promise<Value> {
    if (this.#waiters.has(clientId)) {
      throw new ErizoError('conflict', 'Already subscribing to that stream');
    }
    if (this.size >= MAX_WAITING) {
      throw new ErizoError('limit', `${String(MAX_WAITING)} clients await that stream already`);
    }
    return new Promise((resolve, reject) => {
      const admit = () => {
        resolve(subscribe());
      };
      this.#waiters.set(clientId, { admit, reject, timer: setTimeout(onLate, TIMEOUT_MS) });
    });
  }

  admitAll(): void {
    for (const [clientId, waiter] of this.#waiters) {
      this.#take(clientId);
      try {
        waiter.admit();
      } catch (error) {
        waiter.reject(error);
      }
    }
  }

  refuse(clientId: string, error: ErizoError): void {
    this.#take(clientId)?.reject(error);
  }

  refuseAll(error: ErizoError): void {
    for (const clientId of this.#waiters.keys()) this.refuse(clientId, error);
  }

  #take(clientId: string): Waiter | undefined {
    const waiter = this.#waiters.get(clientId);
    this.#waiters.delete(clientId);
    clearTimeout(waiter?.timer);
    return waiter;
  }
}
