const TICK_MS = 1000;

export interface HeartbeatOptions {
  ping: () => void;
  /** After how many seconds of silence it pings. */
  interval: () => number;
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
  /** Since the ping that is waiting for its answer. */
  #waitingTicks: number | undefined;

  constructor({ ping, interval, patience, onSilence }: HeartbeatOptions) {
    this.#ping = ping;
    this.#timer = setInterval(() => {
      if (this.#waitingTicks === undefined) {
        if (++this.#silentTicks >= interval()) this.probe();
      } else if (++this.#waitingTicks >= patience()) {
        onSilence();
      }
    }, TICK_MS);
  }

  /** Any message shows that the server lives. */
  heard(): void {
    this.#silentTicks = 0;
    this.#waitingTicks = undefined;
  }

  /** Pings now, unless a ping is waiting for its answer. */
  probe(): void {
    if (this.#waitingTicks !== undefined) return;
    this.#waitingTicks = 0;
    this.#ping();
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
