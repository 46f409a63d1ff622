import type { Platform } from './platform.js';

/** How long a client tries to get back into its room. */
export const RECOVERY_MS = 120_000;

/** The pauses are jittered, so that a server's clients do not all return in the same instant. */
const MAX_FIRST_PAUSE_MS = 200;
const PAUSE_MS = { min: 200, max: 600 };
const HEALTH_TIMEOUT_MS = 2000;
/** The most checks of health between two sockets, which is about 30 s of them. */
const MAX_CHECKS = 80;

export type Network = Pick<Platform, 'createWebSocket' | 'isServerUp'>;

/**
 * Says when to try another socket. Browsers hold back a WebSocket after failed ones, Firefox for
 * up to a minute, so while the server is away it is asked over HTTP instead. A proxy or a page's
 * policy may block that, so now and then a socket is tried all the same.
 */
export class Dialler {
  readonly #isServerUp: Network['isServerUp'];
  readonly #healthUrl: string;
  readonly #dial: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #check: AbortController | undefined;
  #attempts = 0;

  constructor({ isServerUp }: Network, socketUrl: string, dial: () => void) {
    this.#isServerUp = isServerUp;
    this.#healthUrl = socketUrl.replace(/^ws(.*\/)[^/]*$/, 'http$1healthz');
    this.#dial = dial;
  }

  /** Calls `dial` once, when it is worth trying. */
  schedule(): void {
    const attempts = this.#attempts++;
    if (attempts === 0) this.#timer = setTimeout(this.#dial, Math.random() * MAX_FIRST_PAUSE_MS);
    else this.#poll(Math.min(MAX_CHECKS, 2 ** (attempts + 1)));
  }

  /** Cancels the wait, and forgets the failures. */
  reset(): void {
    clearTimeout(this.#timer);
    this.#check?.abort();
    this.#check = undefined;
    this.#attempts = 0;
  }

  #poll(checksLeft: number): void {
    const pauseMs = PAUSE_MS.min + Math.random() * (PAUSE_MS.max - PAUSE_MS.min);
    this.#timer = setTimeout(() => void this.#ask(checksLeft), pauseMs);
  }

  async #ask(checksLeft: number): Promise<void> {
    if (this.#isServerUp && checksLeft > 0) {
      const check = (this.#check = new AbortController());
      const deadline = setTimeout(() => {
        check.abort();
      }, HEALTH_TIMEOUT_MS);
      const isUp = await this.#isServerUp(this.#healthUrl, check.signal).catch(() => false);
      clearTimeout(deadline);
      if (check !== this.#check) return;
      // One that timed out has used the time of several.
      const cost = check.signal.aborted ? 1 + HEALTH_TIMEOUT_MS / PAUSE_MS.max : 1;
      if (!isUp) {
        this.#poll(checksLeft - cost);
        return;
      }
    }
    this.#dial();
  }
}
