const TICK_MS = 5000;
const TICKS_BEFORE_PING = 2;
const TICKS_BEFORE_LOSS = 5;

/**
 * Notices a server that has fallen silent. It counts ticks, not time: a background tab's timers
 * come late, and after a sleep they come before the messages that arrived meanwhile.
 */
export class Heartbeat {
  readonly #timer: ReturnType<typeof setInterval>;
  #silentTicks = 0;

  constructor(ping: () => void, onSilence: () => void) {
    this.#timer = setInterval(() => {
      this.#silentTicks++;
      if (this.#silentTicks === TICKS_BEFORE_PING) ping();
      if (this.#silentTicks === TICKS_BEFORE_LOSS) onSilence();
    }, TICK_MS);
  }

  /** Any message shows that the server lives. */
  heard(): void {
    this.#silentTicks = 0;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
