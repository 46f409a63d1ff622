const TICK_MS = 1000;
const TICKS_BEFORE_PING = 5;

export interface HeartbeatOptions {
  ping: () => void;
  /** How many seconds a ping may go unanswered. */
  patience: () => number;
  onSilence: () => void;
}

/**
 * Notices a server that has fallen silent. It counts ticks, not time: a background tab's timers
 * come late, and after a sleep they come before the messages that arrived meanwhile.
 */
export class Heartbeat {
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #ping: () => void;
  #silentTicks = 0;

  constructor({ ping, patience, onSilence }: HeartbeatOptions) {
    this.#ping = ping;
    this.#timer = setInterval(() => {
      this.#silentTicks++;
      if (this.#silentTicks === TICKS_BEFORE_PING) ping();
      if (this.#silentTicks >= TICKS_BEFORE_PING + patience()) onSilence();
    }, TICK_MS);
  }

  /** Any message shows that the server lives. */
  heard(): void {
    this.#silentTicks = 0;
  }

  /** Pings now, unless a ping is waiting for its answer. */
  probe(): void {
    if (this.#silentTicks >= TICKS_BEFORE_PING) return;
    this.#silentTicks = TICKS_BEFORE_PING;
    this.#ping();
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
