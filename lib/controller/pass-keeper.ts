import { createHmac } from 'node:crypto';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { TICKET_LIFETIME_MS, type NuveApi, type Pass } from '../protocol/nuve.js';
import { isSameSecret } from '../protocol/secret.js';
import type { EvictionReason } from '../protocol/signalling.js';
import type { Remote } from '../rpc/api.js';
import type { Member } from './member.js';

/** Even after one renewal has failed, a ticket outlasts a client's attempts to rejoin. */
const RENEWAL_INTERVAL_MS = 0.3 * TICKET_LIFETIME_MS;

/** What one client recovers with: a ticket that is kept fresh, and the proofs of its streams. */
export class PassKeeper {
  readonly #renewals: NodeJS.Timeout;
  #pass: Pass;

  /** `evict` catches up on an eviction that a node missed while it was cut off from the others. */
  constructor(
    pass: Pass,
    client: Member['client'],
    nuve: Remote<NuveApi>,
    log: Logger,
    evict?: (reason: EvictionReason) => Promise<void>,
  ) {
    this.#pass = pass;
    const renew = async () => {
      const renewal = await nuve.request('renew-ticket', { ticket: this.ticket });
      if ('evicted' in renewal) {
        // A store that has lost its rooms must not end every call.
        if (renewal.evicted === 'user-deleted') await evict?.(renewal.evicted);
        return;
      }
      this.#pass = renewal.pass;
      client.notify('ticket', { ticket: this.ticket });
    };
    this.#renewals = setInterval(() => {
      renew().catch((error: unknown) => {
        log.warn({ reason: messageOf(error) }, 'Could not renew a ticket');
      });
    }, RENEWAL_INTERVAL_MS);
  }

  get ticket(): string {
    return this.#pass.ticket;
  }

  proofOf(streamId: number): string {
    return createHmac('sha256', this.#pass.proofKey).update(String(streamId)).digest('base64url');
  }

  requireProof(streamId: number, proof: string): void {
    if (isSameSecret(proof, this.proofOf(streamId))) return;
    throw new ErizoError('unauthorized', `The proof is not for stream ${String(streamId)}`);
  }

  close(): void {
    clearInterval(this.#renewals);
  }
}
