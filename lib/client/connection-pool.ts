import type { IceServer } from '../protocol/connection.js';
import type { Placement } from '../protocol/signalling.js';
import { Connection, type ConnectionSnapshot, type Failure } from './connection.js';
import type { Platform } from './platform.js';
import type { Controller } from './signalling.js';
import { UnifiedPlan } from './unified-plan.js';

/** How long one slow placement may hold up the negotiation of the others. */
const MAX_GATHER_MS = 250;

export interface PoolOptions {
  platform: Platform;
  controller: Controller;
  iceServers: IceServer[];
  onFailed: (connection: ConnectionSnapshot, failure: Failure) => void;
}

/** A client's connections, by the ids that the server gave them. */
export class ConnectionPool {
  readonly #options: PoolOptions;
  readonly #connections = new Map<string, Connection>();
  readonly #expected = new Set<Promise<unknown>>();

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  get(id: string): Connection | undefined {
    return this.#connections.get(id);
  }

  /** The connection that a placement names, opened if it is new. */
  open({ connectionId: id, erizoId, singlePC }: Placement): Connection {
    const known = this.#connections.get(id);
    if (known) return known;
    const { platform, controller, iceServers, onFailed } = this.#options;
    const peerConnection = platform.createPeerConnection({
      iceServers,
      bundlePolicy: 'max-bundle',
      rtcpMuxPolicy: 'require',
    });
    const connection = new Connection({
      id,
      erizoId,
      peerConnection,
      plan: new UnifiedPlan(peerConnection),
      controller,
      gather: () => (singlePC ? this.#gather() : Promise.resolve()),
      onClosed: (last, failure) => {
        this.#connections.delete(id);
        if (failure) onFailed(last, failure);
      },
    });
    this.#connections.set(id, connection);
    return connection;
  }

  /** Makes negotiations wait a little for a placement on its way, so that one round serves all. */
  expect(placed: Promise<unknown>): void {
    const forget = () => this.#expected.delete(placed);
    this.#expected.add(placed);
    placed.then(forget, forget);
  }

  snapshots(): ConnectionSnapshot[] {
    return [...this.#connections.values()].map((connection) => connection.snapshot());
  }

  close(): void {
    for (const connection of [...this.#connections.values()]) connection.close();
  }

  #gather(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, MAX_GATHER_MS);
      void Promise.allSettled(this.#expected).then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
