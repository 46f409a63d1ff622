import type { Platform } from './platform.js';

/** How long a client tries to get back into its room. */
export const RECOVERY_MS = 120_000;

/** The pauses are jittered, so that a server's clients do not all return in the same instant. */
const MAX_FIRST_PAUSE_MS = 200;
const PAUSE_MS = { min: 200, max: 600 };
const HEALTH_TIMEOUT_MS = 2000;
/** Only the client's own node can resume its session, so it may answer this much after another. */
const HEAD_START_MS = 700;
/** The most checks of health between two sockets, which is about 30 s of them. */
const MAX_CHECKS = 80;

export type Network = Pick<Platform, 'createWebSocket' | 'isServerUp'>;

/** The client's own address, then those of a cluster's other nodes. */
type Urls = () => readonly [string, ...string[]];
type Dial = (url: string, failures: number) => void;

/**
 * Says when and where to try another socket. Browsers hold back a WebSocket after failed ones, Firefox for
 * up to a minute, so while the server is away it is asked over HTTP instead. A proxy or a page's
 * policy may block that, so now and then a socket is tried all the same.
 */
export class Dialler {
  readonly #isServerUp: Network['isServerUp'];
  readonly #urls: Urls;
  readonly #dial: Dial;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #check: AbortController | undefined;
  #attempts = 0;
  #checks = 0;

  constructor({ isServerUp }: Network, urls: Urls, dial: Dial) {
    this.#isServerUp = isServerUp;
    this.#urls = urls;
    this.#dial = dial;
  }

  /** Calls `dial` once, when it is worth trying. The first try is blind, unless it `asksFirst`. */
  schedule(asksFirst = false): void {
    const attempts = this.#attempts++;
    if (attempts > 0 || asksFirst) this.#poll(Math.min(MAX_CHECKS, 2 ** (attempts + 1)));
    else this.#timer = setTimeout(() => void this.#ask(0), Math.random() * MAX_FIRST_PAUSE_MS);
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
    const urls = this.#urls();
    const failures = this.#attempts - 1;
    if (!this.#isServerUp || checksLeft <= 0) {
      this.#dial(urls[failures % urls.length] ?? urls[0], failures);
      return;
    }
    const check = (this.#check = new AbortController());
    const url = await this.#findServer(check);
    if (check !== this.#check) return;
    // One that timed out has used the time of several.
    const cost = check.signal.aborted ? 1 + HEALTH_TIMEOUT_MS / PAUSE_MS.max : 1;
    if (url === undefined) this.#poll(checksLeft - cost);
    else this.#dial(url, failures);
  }

  /** Asks the client's own address, and at the same time the next of the others. */
  async #findServer(check: AbortController): Promise<string | undefined> {
    const [own, ...others] = this.#urls();
    const other = others[this.#checks++ % others.length];
    const abortIn = (ms: number) =>
      setTimeout(() => {
        check.abort();
      }, ms);
    const ask = async (url: string) => {
      const healthUrl = url.replace(/^ws(.*\/)[^/]*$/, 'http$1healthz');
      const isUp = await this.#isServerUp?.(healthUrl, check.signal).catch(() => false);
      return isUp ? url : undefined;
    };
    const deadline = abortIn(HEALTH_TIMEOUT_MS);
    const fallback = other === undefined ? undefined : ask(other);
    void fallback?.then((url) => url && abortIn(HEAD_START_MS));
    const found = (await ask(own)) ?? (await fallback);
    clearTimeout(deadline);
    return found;
  }
}
