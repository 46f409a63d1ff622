import { Allowance } from './allowance.js';
import { Budget, MESSAGE_BYTES } from './budget.js';

const MIB = 1024 * 1024;
const MAX_QUEUED_BYTES = MIB;
/** Parsing holds up every room, so a client that keeps sending is read only this fast. */
const READ_RATE = { burst: 4 * MIB, perSecond: MIB };
const MESSAGE_RATE = {
  burst: 5000,
  perSecond: 1000,
  rule: 'A client can send 1000 messages a second',
};

/** Stops reading from a client while too much of its input waits, or it has sent too fast. */
export class Intake {
  readonly #setPaused: (isPaused: boolean) => void;
  readonly #allowance = new Allowance(READ_RATE);
  readonly #messages = new Budget(MESSAGE_RATE);
  #queuedBytes = 0;
  #isPaused = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(setPaused: (isPaused: boolean) => void) {
    this.#setPaused = setPaused;
  }

  onRead(bytes: number): void {
    this.#allowance.spend(Math.max(bytes, MESSAGE_BYTES));
    this.#update();
  }

  /** Throws `limit` if this message comes too soon to be served. */
  admit(): void {
    this.#messages.pay(1);
  }

  /** Counts a message as waiting until `work` settles. */
  hold(bytes: number, work: Promise<unknown>): void {
    this.#queuedBytes += bytes;
    const release = () => {
      this.#queuedBytes -= bytes;
      this.#update();
    };
    work.then(release, release);
    this.#update();
  }

  #update(): void {
    clearTimeout(this.#timer);
    const waitMs = this.#allowance.msUntil(0);
    if (waitMs > 0)
      this.#timer = setTimeout(() => {
        this.#update();
      }, waitMs).unref();
    const shouldPause = waitMs > 0 || this.#queuedBytes > MAX_QUEUED_BYTES;
    if (shouldPause === this.#isPaused) return;
    this.#isPaused = shouldPause;
    this.#setPaused(shouldPause);
  }
}
