import * as v from 'valibot';
import type { Logger } from '../../logging/logger.js';
import { NodeInfo } from '../../protocol/cluster.js';
import { messageOf } from '../../protocol/errors.js';
import { Id } from '../../protocol/schema.js';
import type { Transport } from './transport.js';

const RENEW_MS = 1000;
/**
 * Another node's time is counted in this node's own renewals, so that neither an outage nor a
 * stall here is blamed on it.
 */
const RENEWALS_OF_A_LEASE = 4;
/** After an outage the others need time to reconnect too. */
const RENEWALS_OF_GRACE = 10;

/** A visitor, such as `erizo drain`, has only its id. */
const Lease = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ nodeId: Id, node: v.optional(NodeInfo) }),
);

export interface MembershipOptions {
  transport: Transport;
  nodeId: string;
  describe: () => NodeInfo | undefined;
  onUp: (nodeId: string) => void;
  onDown: (nodeId: string, last: NodeInfo | undefined) => void;
  onStateChange: () => void;
  log: Logger;
}

/** Keeps this node's lease, and follows those of the others. */
export class Membership {
  readonly #options: MembershipOptions;
  readonly #others = new Map<string, { node: NodeInfo | undefined; renewalsLeft: number }>();
  #stopWatching: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isRenewing = false;
  #isFailing = false;

  constructor(options: MembershipOptions) {
    this.#options = options;
  }

  get nodes(): NodeInfo[] {
    return [...this.#others.values()].flatMap(({ node }) => node ?? []);
  }

  node(nodeId: string): NodeInfo | undefined {
    return this.#others.get(nodeId)?.node;
  }

  async join(): Promise<void> {
    const { transport } = this.#options;
    this.#stopWatching = transport.watchLeases((nodeId, lease) => {
      // In line with the node's messages.
      setImmediate(() => {
        if (!this.#stopWatching) return;
        if (lease) this.#take(lease);
        else this.#bury(nodeId);
      });
    });
    for (const lease of await transport.listLeases()) this.#take(lease);
    await this.#write();
    this.#timer = setInterval(() => void this.#renew(), RENEW_MS);
  }

  /** Tells the others of a change now. If that fails, the next renewal does. */
  announce(): void {
    if (this.#timer) this.#write().catch(() => undefined);
  }

  grantGrace(): void {
    for (const other of this.#others.values()) other.renewalsLeft = RENEWALS_OF_GRACE;
  }

  async leave(): Promise<void> {
    const { transport, nodeId } = this.#options;
    const hadJoined = this.#timer !== undefined;
    clearInterval(this.#timer);
    this.#stopWatching?.();
    this.#timer = this.#stopWatching = undefined;
    // A lease that cannot be dropped runs out.
    if (hadJoined) await transport.dropLease(nodeId).catch(() => undefined);
  }

  async #write(): Promise<void> {
    const { transport, nodeId, describe } = this.#options;
    await transport.renewLease(nodeId, JSON.stringify({ nodeId, node: describe() }));
  }

  async #renew(): Promise<void> {
    if (this.#isRenewing) return;
    this.#isRenewing = true;
    try {
      await this.#write();
      this.#isFailing = false;
      // Leases that came before the broker's answer are still waiting for their turn.
      setImmediate(() => {
        if (this.#timer) this.#judge();
      });
    } catch (error) {
      if (!this.#isFailing && this.#timer) {
        this.#options.log.warn({ reason: messageOf(error) }, 'This node cannot renew its lease');
      }
      this.#isFailing = true;
      this.grantGrace();
    } finally {
      this.#isRenewing = false;
    }
  }

  #judge(): void {
    for (const [nodeId, other] of this.#others) {
      if (other.renewalsLeft-- === 0) this.#bury(nodeId);
    }
  }

  #take(lease: string): void {
    const { success, output } = v.safeParse(Lease, lease);
    if (!success || output.nodeId === this.#options.nodeId) return;
    const { nodeId, node } = output;
    const known = this.#others.get(nodeId);
    this.#others.set(nodeId, { node, renewalsLeft: RENEWALS_OF_A_LEASE });
    if (!known) this.#options.onUp(nodeId);
    else if (known.node?.state !== node?.state) this.#options.onStateChange();
  }

  #bury(nodeId: string): void {
    const last = this.node(nodeId);
    if (this.#others.delete(nodeId)) this.#options.onDown(nodeId, last);
  }
}
