import { randomUUID } from 'node:crypto';
import type { Logger } from '../../logging/logger.js';
import { reasonOf } from '../sdk/transport.js';
import { keyOf, signatureOf } from '../sdk/webhook.js';
import { WebhookQueue, type Message } from './queue.js';

/** About five minutes in all: the events behind one that the receiver chokes on wait no longer. */
const RETRY_DELAYS_S = [1, 2, 5, 10, 30, 60, 60, 120];
const MAX_RETRY_AFTER_S = 120;
const JITTER = 0.2;
const TRY_TIMEOUT_MS = 15_000;
const FLUSH_DEADLINE_MS = 2000;
const OVERFLOW_LOG_INTERVAL_MS = 10_000;

interface Failure {
  reason: string;
  retryAfterS?: number;
}

/** Posts events one at a time, in order. Its log has neither the secret nor the URL, which may hold one. */
export class WebhookSender {
  readonly #url: string;
  readonly #key: Buffer;
  readonly #log: Logger;
  /** The first is being delivered. */
  readonly #queue = new WebhookQueue();
  #draining: Promise<void> | undefined;
  #state: 'open' | 'flushing' | 'closed' = 'open';
  #endPause: (() => void) | undefined;
  #currentTry: AbortController | undefined;
  #overflowed = 0;
  #overflowTimer: NodeJS.Timeout | undefined;

  constructor(url: string, secret: string, log: Logger) {
    this.#url = url;
    this.#key = keyOf(secret);
    this.#log = log;
  }

  /** Only queues, so the receiver cannot delay the caller. */
  send(event: { type: string }, source?: string): void {
    if (this.#state === 'closed') return;
    const body = JSON.stringify(event);
    if (!this.#queue.add({ id: `msg_${randomUUID()}`, type: event.type, body, source })) {
      this.#overflowed++;
      if (!this.#overflowTimer) this.#reportOverflow();
      return;
    }
    this.#draining ??= this.#drain();
  }

  /** Sends what is queued, until the first failure or the deadline. */
  async close(): Promise<void> {
    if (this.#state !== 'open') return;
    this.#state = 'flushing';
    this.#endPause?.();
    const deadline = setTimeout(() => {
      this.#state = 'closed';
      this.#currentTry?.abort();
    }, FLUSH_DEADLINE_MS);
    await this.#draining;
    clearTimeout(deadline);
    clearTimeout(this.#overflowTimer);
    this.#state = 'closed';
    const dropped = this.#queue.length + this.#overflowed;
    if (dropped > 0) this.#log.error({ dropped }, 'Stopped with webhooks undelivered');
  }

  async #drain(): Promise<void> {
    for (let message; (message = this.#queue.first) && (await this.#deliver(message));) {
      this.#queue.shift();
    }
    this.#draining = undefined;
  }

  /** False if the sender stopped before the message was delivered or given up. */
  async #deliver(message: Message): Promise<boolean> {
    const { id, type } = message;
    for (let tries = 1; this.#state !== 'closed'; tries++) {
      const failure = await this.#post(message);
      if (!failure) return true;
      if (this.#state !== 'open') break;
      const { reason, retryAfterS = 0 } = failure;
      const delayS = RETRY_DELAYS_S[tries - 1];
      if (delayS === undefined) {
        this.#log.error({ id, type, reason, tries }, 'Gave up on a webhook');
        return true;
      }
      if (tries === 1)
        this.#log.warn({ id, type, reason }, 'A webhook failed, and will be retried');
      const jittered = delayS * (1 + JITTER * Math.random());
      await this.#pause(1000 * Math.max(jittered, Math.min(retryAfterS, MAX_RETRY_AFTER_S)));
    }
    return false;
  }

  async #post({ id, body }: Message): Promise<Failure | undefined> {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const attempt = (this.#currentTry = new AbortController());
    const timeout = setTimeout(() => {
      attempt.abort();
    }, TRY_TIMEOUT_MS);
    try {
      const response = await fetch(this.#url, {
        method: 'POST',
        headers: {
          'content-type': 'application/json',
          'user-agent': 'erizo-one',
          'webhook-id': id,
          'webhook-timestamp': timestamp,
          'webhook-signature': signatureOf(this.#key, id, timestamp, body),
        },
        body,
        redirect: 'manual',
        signal: attempt.signal,
      });
      // Only the status counts, and a body may be endless.
      await response.body?.cancel().catch(() => undefined);
      if (response.ok) return undefined;
      const retryAfterS = Number(response.headers.get('retry-after')) || 0;
      return { reason: `HTTP ${String(response.status)}`, retryAfterS };
    } catch (error) {
      return { reason: attempt.signal.aborted ? 'No reply in time' : reasonOf(error) };
    } finally {
      clearTimeout(timeout);
    }
  }

  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#endPause = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** Logs at once, and then one total for each interval in which more were dropped. */
  #reportOverflow(): void {
    this.#overflowTimer = undefined;
    if (this.#overflowed === 0) return;
    this.#log.error(
      { dropped: this.#overflowed },
      "The webhook queue, or a client's share of it, is full: dropped new events",
    );
    this.#overflowed = 0;
    this.#overflowTimer = setTimeout(() => {
      this.#reportOverflow();
    }, OVERFLOW_LOG_INTERVAL_MS);
  }
}
