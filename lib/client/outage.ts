import type { Emitter } from './emitter.js';
import type { RoomEvents } from './room-events.js';

/** Another client may never come back, and this one's user should not be kept waiting for it. */
const PATIENCE_MS = 5000;

/** `waiting` means that only the streams of others are missing. */
export type Health = 'broken' | 'waiting' | 'whole';

/** Shows an application any number of overlapping failures as one pair of events. */
export class Outage {
  readonly #events: Emitter<RoomEvents>;
  readonly #health: () => Health;
  #patience: ReturnType<typeof setTimeout> | undefined;
  #state: 'none' | 'on' | 'closed' = 'none';
  /** The cause, until the application has heard it. */
  #untold: string | undefined;
  #isReviewDue = false;

  constructor(events: Emitter<RoomEvents>, health: () => Health) {
    this.#events = events;
    this.#health = health;
  }

  get isOn(): boolean {
    return this.#state === 'on';
  }

  begin(message: string): void {
    if (this.#state === 'none') {
      this.#state = 'on';
      this.#untold = message;
    }
    this.review();
  }

  /** The health may have changed. Events wait, so that no listener finds a change half made. */
  review(): void {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    queueMicrotask(() => {
      const message = this.#untold;
      this.#untold = undefined;
      this.#isReviewDue = false;
      if (this.isOn && message !== undefined) {
        this.#events.emit({ type: 'room-reconnecting', message });
      }
      if (this.isOn) this.#judge(this.#health());
    });
  }

  close(): void {
    this.#state = 'closed';
    this.#forgetPatience();
  }

  #judge(health: Health): void {
    if (health === 'whole') this.#end();
    else if (health === 'broken') this.#forgetPatience();
    else this.#patience ??= setTimeout(this.#end, PATIENCE_MS);
  }

  readonly #end = (): void => {
    this.#forgetPatience();
    this.#state = 'none';
    this.#events.emit({ type: 'room-reconnected', message: 'The call has been restored' });
  };

  #forgetPatience(): void {
    clearTimeout(this.#patience);
    this.#patience = undefined;
  }
}
