import type { IceServer } from '../protocol/connection.js';
import type { Placement } from '../protocol/signalling.js';
import { Connection, type ConnectionSnapshot, type Failure } from './connection.js';
import { warn } from './log.js';
import { PlanB, usesPlanB } from './plan-b.js';
import type { Platform } from './platform.js';
import { hasCode } from './promises.js';
import type { Controller } from './signalling.js';
import { UnifiedPlan } from './unified-plan.js';

/** How long one slow placement may hold up the negotiation of the others. */
const MAX_GATHER_MS = 250;
/** A client has no more connections than this on one ErizoJS, so all may fail at once. */
const MAX_ABANDONED_IDS = 1024;
/**
 * Browsers do not wait for the repair of a frame that the next one can do without, which with
 * temporal layers is most of them. This leaves time to ask twice.
 */
const REPAIR_WAIT_MS = 250;

export interface PoolOptions {
  platform: Platform;
  controller: Controller;
  iceServers: IceServer[];
  restartsIce: boolean;
  /** Whether the streams of a failed connection will be asked for again. */
  willRestore: (failure: Failure) => boolean;
  onFailed: (connection: ConnectionSnapshot, failure: Failure) => void;
  /** A path that worked has fallen silent. */
  onDoubt: () => void;
  onRestart: () => void;
  /** A connection, be it to a peer, has changed its state or finished a restart. */
  onChange: () => void;
}

/** A client's connections, by the ids that the server gave them. */
export class ConnectionPool {
  readonly #options: PoolOptions;
  readonly #connections = new Map<string, Connection>();
  /** Given up here, while a placement that names them may be on its way. Oldest first. */
  readonly #abandonedIds = new Set<string>();
  readonly #expected = new Set<Promise<unknown>>();
  #iceServers: IceServer[];
  #waitsForRepairs = false;
  /** Counts the sessions. */
  session = 0;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#iceServers = options.iceServers;
  }

  get(id: string): Connection | undefined {
    return this.#connections.get(id);
  }

  get hasTurnServer(): boolean {
    return this.#iceServers.some(({ urls }) => urls.some((url) => /^turns?:/i.test(url)));
  }

  get isRestarting(): boolean {
    return [...this.#connections.values()].some(({ isRestarting }) => isRestarting);
  }

  wasAbandoned(id: string): boolean {
    return this.#abandonedIds.has(id);
  }

  createPeerConnection(isRelayed: boolean): RTCPeerConnection {
    const { platform, onChange } = this.#options;
    const peerConnection = platform.createPeerConnection({
      iceServers: this.#iceServers,
      iceTransportPolicy: isRelayed ? 'relay' : 'all',
      bundlePolicy: 'max-bundle',
      rtcpMuxPolicy: 'require',
    });
    peerConnection.addEventListener('connectionstatechange', onChange);
    return peerConnection;
  }

  /** The connection that a placement names, opened if it is new. */
  open({ connectionId: id, erizoId, singlePC }: Placement, isRelayed: boolean): Connection {
    const known = this.#connections.get(id);
    if (isRelayed && (known || singlePC)) {
      throw new Error('The server put a forceTurn stream on a shared connection');
    }
    if (known) return known;
    const { controller, restartsIce, willRestore, onFailed, onDoubt, onRestart, onChange } =
      this.#options;
    const peerConnection = this.createPeerConnection(isRelayed);
    peerConnection.addEventListener('track', ({ receiver }) => {
      this.#setWait(receiver);
    });
    const connection = new Connection({
      id,
      erizoId,
      isShared: singlePC,
      isRelayed,
      peerConnection,
      plan: usesPlanB(peerConnection) ? new PlanB(peerConnection) : new UnifiedPlan(peerConnection),
      controller,
      gather: () => (singlePC ? this.#gather() : Promise.resolve()),
      restartsIce,
      onDoubt,
      onRestart,
      onRestarted: onChange,
      onClosed: (last, failure) => {
        this.#connections.delete(id);
        onChange();
        if (!failure) return;
        // Before any event, so that what a listener asks for is placed on a new connection.
        if (!failure.forgotten) this.#abandon(id, willRestore(failure));
        onFailed(last, failure);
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

  /** Trades some delay for whole video, while the network is bad. */
  waitForRepairs(waits: boolean): void {
    this.#waitsForRepairs = waits;
    for (const { peerConnection } of this.snapshots()) {
      for (const receiver of peerConnection.getReceivers()) this.#setWait(receiver);
    }
  }

  snapshots(): ConnectionSnapshot[] {
    return [...this.#connections.values()].map((connection) => connection.snapshot());
  }

  restartIce(): void {
    for (const connection of [...this.#connections.values()]) connection.restartIce();
  }

  /** For a new session, in which the server knows no connection. */
  startOver(iceServers: IceServer[], isMoving: boolean): void {
    this.close(isMoving);
    this.session++;
    this.#abandonedIds.clear();
    this.#iceServers = iceServers;
  }

  close(isMoving = false): void {
    for (const connection of [...this.#connections.values()]) connection.close(undefined, isMoving);
  }

  #setWait(receiver: RTCRtpReceiver): void {
    if (receiver.track.kind !== 'video') return;
    receiver.jitterBufferTarget = this.#waitsForRepairs ? REPAIR_WAIT_MS : null;
  }

  #abandon(connectionId: string, recoverable: boolean): void {
    const ids = this.#abandonedIds.add(connectionId);
    const [oldest = connectionId] = ids;
    if (ids.size > MAX_ABANDONED_IDS) ids.delete(oldest);
    this.#options.controller
      .request('close-connection', { connectionId, ...(recoverable && { recoverable }) })
      .catch((error: unknown) => {
        if (!hasCode(error, 'closed', 'unavailable'))
          warn('Could not tell the server of a failed connection', error);
      });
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
