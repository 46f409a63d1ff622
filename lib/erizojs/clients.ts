import type { Logger } from '../logging/logger.js';
import type { ErizoJsApi, Reservation } from '../protocol/erizojs.js';
import { ErizoError, toErrorInfo, type ErrorInfo } from '../protocol/errors.js';
import type { NegotiateParams, NegotiateResult, Placement } from '../protocol/signalling.js';
import type { Handlers } from '../rpc/api.js';
import { Connection } from './connection.js';
import type { Engine, EngineEvent } from './engine.js';
import { Handshakes } from './handshakes.js';
import { IceWitness } from './ice-failure.js';
import type { Media, Tell } from './media.js';
import type { IcePlan } from './network.js';
import type { Observer } from './observer.js';
import { Publication } from './publication.js';
import { Subscription } from './subscription.js';

const READY_TIMEOUT_MS = 30_000;
const MAX_MEDIA_PER_CLIENT = 1024;
const MIN_PORTS_PER_CLIENT = 4;

type ConnectionEvent = Extract<EngineEvent, { connectionId: number }>;
type StateEvent = Extract<EngineEvent, { type: 'connection-state' }>;

interface ClientsOptions {
  erizoId: string;
  engine: Engine;
  icePlan: () => IcePlan;
  observer: Observer;
  tell: Tell;
  log: Logger;
  /** The media has left its connection, and is yet to be closed. */
  onRemoved: (media: Media) => void;
}

/** The connections of clients, and what each carries. */
export class Clients {
  readonly #options: ClientsOptions;
  readonly #witness: IceWitness;
  readonly #handshakes = new Handshakes<Connection>();
  /** By client id, then by connection id. */
  readonly #connections = new Map<string, Map<string, Connection>>();
  readonly #byNativeId = new Map<number, Connection>();
  readonly #mediaByNativeId = new Map<number, Media>();

  readonly handlers = {
    'update-client': ({ clientId, targetBandwidth }) => {
      for (const media of this.connectionsOf(clientId).flatMap((it) => [...it.media.values()])) {
        if (media instanceof Subscription) media.setTargetBandwidth(targetBandwidth);
      }
      return {};
    },
    negotiate: ({ clientId, clientAddress, ...params }) => {
      const connection = this.#find(clientId, params.connectionId);
      connection.clientAddress = clientAddress;
      return this.#negotiate(connection, params);
    },
    ready: ({ clientId, connectionId, mediaIds }) => ({
      streamIds: this.#ready(this.#find(clientId, connectionId), mediaIds),
    }),
    'restart-ice': ({ clientId, connectionId, ice }) => ({
      connection: this.#find(clientId, connectionId).restartIce(ice, this.#options.icePlan()),
    }),
    candidate: ({ clientId, connectionId, candidate }) => {
      // Candidates can be on their way when a connection closes.
      this.#connections.get(clientId)?.get(connectionId)?.remoteCandidates.receive(candidate);
    },
    'close-connection': ({ clientId, connectionId }) => {
      const connection = this.#connections.get(clientId)?.get(connectionId);
      if (connection) this.#close(connection);
      return {};
    },
  } satisfies Partial<Handlers<ErizoJsApi>>;

  constructor(options: ClientsOptions) {
    this.#options = options;
    this.#witness = new IceWitness(options.engine);
  }

  get connectionCount(): number {
    return this.#byNativeId.size;
  }

  release(clientId: string): void {
    for (const connection of this.connectionsOf(clientId)) this.#close(connection);
  }

  close(): void {
    for (const clientId of [...this.#connections.keys()]) this.release(clientId);
  }

  /** Events can be on their way when their stream or connection goes. */
  onEngineEvent(event: EngineEvent): void {
    if ('streamId' in event) {
      const media = this.#mediaByNativeId.get(event.streamId);
      if (event.type === 'subscription' && media instanceof Subscription) media.onForwarding(event);
      if (event.type === 'audio-level' && media instanceof Publication)
        media.onAudioLevel(event.level);
    } else if ('connectionId' in event) {
      const connection = this.#byNativeId.get(event.connectionId);
      if (connection) this.#onConnectionEvent(connection, event);
    }
  }

  connectionFor({ clientId, singlePC }: Reservation): Connection {
    const existing = this.connectionsOf(clientId);
    if (existing.reduce((sum, { media }) => sum + media.size, 0) >= MAX_MEDIA_PER_CLIENT) {
      const limit = String(MAX_MEDIA_PER_CLIENT);
      throw new ErizoError('limit', `A client can send and receive at most ${limit} streams`);
    }
    const shared = singlePC ? existing.find((connection) => connection.singlePC) : undefined;
    if (shared) return shared;
    this.#requirePortFor(existing.length);

    const connection = new Connection(this.#options.engine, clientId, singlePC, this.#options.log);
    const ofClient = this.#connections.get(clientId) ?? new Map<string, Connection>();
    this.#connections.set(clientId, ofClient.set(connection.id, connection));
    return connection;
  }

  /** Where each connection takes a port from a range, no client may take the range. */
  #requirePortFor(connectionsHeld: number): void {
    if (connectionsHeld < MIN_PORTS_PER_CLIENT) return;
    const { minPort = 0, maxPort = 0 } = this.#options.icePlan().gathering ?? {};
    if (maxPort === 0 || connectionsHeld < (maxPort - minPort + 1) / 4) return;
    const message = `A client can have at most ${String(connectionsHeld)} connections in this server's port range`;
    throw new ErizoError('limit', message);
  }

  place(media: Media): Placement {
    const { id: connectionId, singlePC } = media.connection;
    media.connection.media.set(media.id, media);
    media.expectReadyWithin(READY_TIMEOUT_MS, () => {
      const message = `The stream was not negotiated within ${String(READY_TIMEOUT_MS / 1000)} s`;
      this.fail(media, { code: 'timeout', message });
    });
    const { erizoId } = this.#options;
    return { erizoId, connectionId, singlePC, mediaId: media.id, tracks: media.capabilities };
  }

  #negotiate(
    connection: Connection,
    { connection: remote, add }: NegotiateParams,
  ): NegotiateResult {
    const ids = add.map(({ mediaId }) => mediaId);
    if (
      new Set(ids).size < ids.length ||
      ids.some((id) => connection.media.get(id)?.isNegotiated)
    ) {
      throw new ErizoError('conflict', 'Each mediaId can be negotiated only once');
    }
    const plan = this.#options.icePlan;
    const local =
      remote && this.#handshakes.begin(connection, () => connection.open(remote, plan()));
    this.#byNativeId.set(connection.nativeId, connection);
    if (local) this.#options.observer.onOpened(connection);
    const surplus = this.#handshakes.surplus();
    if (surplus) this.#close(surplus.connection, toErrorInfo(surplus.error));

    const result: NegotiateResult = { connection: local, added: [], refused: [] };
    for (const { mediaId, tracks } of add) {
      const media = connection.media.get(mediaId);
      try {
        if (!media) throw new ErizoError('not-found', 'The stream has gone');
        result.added.push({ mediaId, tracks: media.negotiate(tracks) });
        this.#mediaByNativeId.set(media.nativeId, media);
      } catch (error) {
        result.refused.push({ mediaId, error: toErrorInfo(error) });
        if (!media) continue;
        this.#logRefusal(connection, error);
        this.remove(media);
      }
    }
    return result;
  }

  /** A client can cause any number of refusals, so only a fault of the server's own is loud. */
  #logRefusal({ clientId }: Connection, error: unknown): void {
    const { log } = this.#options;
    if (error instanceof ErizoError) log.debug({ clientId, code: error.code }, 'Refused a stream');
    else log.error({ clientId, err: error }, 'Could not negotiate a stream');
  }

  #ready(connection: Connection, mediaIds: string[]): number[] {
    // An unknown id is no fault: its stream may have gone while the message was on its way.
    const waiting = [...new Set(mediaIds)]
      .flatMap((id) => connection.media.get(id) ?? [])
      .filter((media) => !media.isReady);
    if (waiting.some((media) => !media.isNegotiated)) {
      throw new ErizoError('conflict', 'A stream must be negotiated before it is ready');
    }
    // A publication that takes over a stream can end subscriptions to it.
    for (const media of waiting) if (connection.media.has(media.id)) media.start();
    return waiting.filter((media) => media instanceof Publication).map(({ streamId }) => streamId);
  }

  fail(media: Media, error: ErrorInfo): void {
    const { id: connectionId, clientId } = media.connection;
    this.#options.tell('media-failed', { clientId, connectionId, mediaId: media.id, error });
    this.remove(media);
  }

  remove(media: Media): void {
    const { connection } = media;
    if (!connection.media.delete(media.id)) return;
    if (media.isNegotiated) this.#mediaByNativeId.delete(media.nativeId);
    this.#options.onRemoved(media);
    if (connection.media.size === 0) this.#close(connection);
  }

  #close(connection: Connection, error?: ErrorInfo, recoverable = false): void {
    const { id: connectionId, clientId } = connection;
    const ofClient = this.#connections.get(clientId);
    if (!ofClient?.delete(connectionId)) return;
    if (ofClient.size === 0) this.#connections.delete(clientId);
    if (connection.isOpen) this.#byNativeId.delete(connection.nativeId);
    this.#handshakes.end(connection);
    this.#options.tell('connection-closed', {
      clientId,
      connectionId,
      error,
      ...(recoverable && { recoverable }),
    });
    for (const media of connection.media.values()) this.remove(media);
    connection.close();
  }

  #onConnectionEvent(connection: Connection, event: ConnectionEvent): void {
    const { id: connectionId, clientId } = connection;
    if (event.type === 'candidate') {
      const candidate = connection.advertise(event.candidate);
      this.#options.tell('candidate', { clientId, connectionId, candidate });
      return;
    }
    if (event.type === 'connection-quality') {
      this.#options.tell('connection-quality', { clientId, connectionId, level: event.level });
      return;
    }
    if (event.state === 'connected') {
      this.#witness.anyConnected = true;
      this.#handshakes.end(connection);
      this.#options.observer.onConnected(connection);
      connection.hasConnected = true;
    }
    if (event.cause === 'no-ice-check') void this.#onNoPath(connection, event);
    else this.#onState(connection, event);
  }

  async #onNoPath(connection: Connection, event: StateEvent): Promise<void> {
    const { plan, clientAddress } = connection;
    // The connection must end even if the engine gives no evidence.
    const cause = await this.#witness.explain(plan, clientAddress).catch(() => undefined);
    const detail = [event.detail, cause].filter(Boolean).join('. ');
    this.#onState(connection, { ...event, detail });
  }

  #onState(connection: Connection, { state, cause, detail }: StateEvent): void {
    const { log } = this.#options;
    const fields = { clientId: connection.clientId, connectionId: connection.id, cause, detail };
    if (state === 'failed') log.warn(fields, 'Connection failed');
    else log.debug(fields, `Connection ${state}`);
    if (state === 'failed' || state === 'closed') {
      const message = detail ?? `The connection ended (${cause ?? state})`;
      this.#close(connection, { code: 'connection-failed', message }, connection.hasConnected);
    }
  }

  connectionsOf(clientId: string): Connection[] {
    return [...(this.#connections.get(clientId)?.values() ?? [])];
  }

  #find(clientId: string, connectionId: string): Connection {
    const connection = this.#connections.get(clientId)?.get(connectionId);
    if (!connection) throw new ErizoError('not-found', `Connection ${connectionId} does not exist`);
    return connection;
  }
}
