import { isDeepStrictEqual } from 'node:util';

const RETRY_MS = 1000;

/**
 * Brings the latest of a value to another ErizoJS, however long the bus is down. It has one request
 * open at most, and is silent once the other end is up to date.
 */
export class Courier<Value> {
  readonly #deliver: (value: Value) => Promise<unknown>;
  #latest: Value | undefined;
  #delivered: Value | undefined;
  #isBusy = false;
  #isStopped = false;
  #retry: NodeJS.Timeout | undefined;

  constructor(deliver: (value: Value) => Promise<unknown>, delivered?: Value) {
    this.#deliver = deliver;
    this.#delivered = delivered;
  }

  send(value: Value): void {
    this.#latest = value;
    if (!this.#isBusy) void this.#run();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#retry);
  }

  get #due(): Value | undefined {
    const isDone = this.#isStopped || isDeepStrictEqual(this.#latest, this.#delivered);
    return isDone ? undefined : this.#latest;
  }

  async #run(): Promise<void> {
    this.#isBusy = true;
    try {
      for (let value = this.#due; value !== undefined; value = this.#due) {
        // A request that fails may still have taken effect.
        this.#delivered = undefined;
        await this.#deliver(value);
        this.#delivered = value;
      }
      this.#isBusy = false;
    } catch {
      if (!this.#isStopped) this.#retry = setTimeout(() => void this.#run(), RETRY_MS);
    }
  }
}
