import type { Logger } from '../logging/logger.js';
import type { ErizoJsApi, MediaEventsApi, Reservation } from '../protocol/erizojs.js';
import { ErizoError, toErrorInfo, type ErrorInfo } from '../protocol/errors.js';
import type { FfmpegSettings } from '../protocol/ffmpeg.js';
import type { NegotiateParams, NegotiateResult, Placement } from '../protocol/signalling.js';
import type { Handlers, Params, Remote } from '../rpc/api.js';
import { BandwidthWatch } from './bandwidth-watch.js';
import { capabilitiesFor } from './capabilities.js';
import { Connection } from './connection.js';
import type { Engine, EngineEvent } from './engine.js';
import { FfmpegRunner } from './ffmpeg/runner.js';
import { Handshakes } from './handshakes.js';
import { IceWitness } from './ice-failure.js';
import { Inputs } from './input/inputs.js';
import type { Media, Tell } from './media.js';
import type { IcePlan } from './network.js';
import { Observer } from './observer.js';
import { Publication } from './publication.js';
import { Recordings } from './recordings.js';
import { Source, type SourceEnd } from './source.js';
import { StreamStatsReporter } from './stream-stats.js';
import { Subscription } from './subscription.js';

const READY_TIMEOUT_MS = 30_000;
const MAX_MEDIA_PER_CLIENT = 1024;
const MIN_PORTS_PER_CLIENT = 4;

type ConnectionEvent = Extract<EngineEvent, { connectionId: number }>;
type StateEvent = Extract<EngineEvent, { type: 'connection-state' }>;

export interface ErizoJsOptions {
  erizoId: string;
  createEngine: (onEvent: (event: EngineEvent) => void) => Engine;
  /** Asked for each connection, as addresses can change. */
  icePlan: () => IcePlan;
  controller: Pick<Remote<MediaEventsApi>, 'notify'>;
  ffmpeg: FfmpegSettings;
  log: Logger;
}

/**
 * The authority on connections and on what each carries. Every change is synchronous, so requests
 * take effect in their order of arrival.
 */
export class ErizoJs {
  readonly #options: ErizoJsOptions;
  readonly #engine: Engine;
  readonly #witness: IceWitness;
  readonly #reporter: StreamStatsReporter;
  readonly #recordings: Recordings;
  readonly #inputs: Inputs;
  readonly #handshakes = new Handshakes<Connection>();
  readonly #watch = new BandwidthWatch(() => this.#reporter.snapshot());
  /** By client id, then by connection id. */
  readonly #connections = new Map<string, Map<string, Connection>>();
  readonly #byNativeId = new Map<number, Connection>();
  readonly #mediaByNativeId = new Map<number, Media>();
  /** Both by stream id. Every source is fed by a publication or by one of the inputs. */
  readonly #sources = new Map<number, Source>();
  readonly #publications = new Map<number, Publication>();
  readonly #observer = new Observer({
    counters: async () => (await this.#engine.health()).counters,
    snapshot: () => this.#reporter.snapshot(),
    connectionsOf: (clientId) => this.#connectionsOf(clientId),
    connectionCount: () => this.#byNativeId.size,
  });

  readonly handlers: Handlers<ErizoJsApi> = {
    ...this.#observer.handlers,
    publish: (reservation) => this.#publish(reservation),
    'open-input': (request) => {
      const source = this.#newSource(request.streamId);
      const opened = this.#inputs.open(source, request);
      this.#sources.set(source.streamId, source);
      return opened;
    },
    'start-recording': (request) => this.#recordings.start(request),
    'stop-recording': async ({ recordingId }) => {
      await this.#recordings.stop(recordingId);
      return {};
    },
    subscribe: (reservation) => this.#subscribe(reservation),
    unpublish: ({ clientId, streamId }) => {
      const publication = this.#publications.get(streamId);
      if (publication?.connection.clientId === clientId) this.#remove(publication);
      this.#inputs.closeWhere((it) => it.clientId === clientId && it.source.streamId === streamId);
      return {};
    },
    unsubscribe: ({ clientId, streamId }) => {
      const subscription = this.#sources.get(streamId)?.subscriptions.get(clientId);
      if (subscription) this.#remove(subscription);
      return {};
    },
    'update-publication': ({ streamId, settings }) => {
      this.#source(streamId).update(settings);
      return {};
    },
    'update-subscription': ({ clientId, streamId, settings }) => {
      this.#sources.get(streamId)?.subscriptions.get(clientId)?.update(settings);
      return {};
    },
    'update-client': ({ clientId, targetBandwidth }) => {
      for (const media of this.#connectionsOf(clientId).flatMap((it) => [...it.media.values()])) {
        if (media instanceof Subscription) media.setTargetBandwidth(targetBandwidth);
      }
      return {};
    },
    'stream-stats': ({ clientId, streamId }) =>
      this.#reporter.report(this.#source(streamId), clientId),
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
    'release-client': ({ clientId }) => {
      this.#inputs.closeWhere((input) => input.clientId === clientId);
      for (const connection of this.#connectionsOf(clientId)) this.#close(connection);
      return {};
    },
    health: async () => {
      const { load, overloaded } = await this.#engine.health();
      return { load, overloaded };
    },
    stats: () => this.#engine.stats(),
  };

  constructor(options: ErizoJsOptions) {
    this.#options = options;
    this.#engine = options.createEngine((event) => {
      this.#onEngineEvent(event);
    });
    this.#witness = new IceWitness(this.#engine);
    this.#reporter = new StreamStatsReporter(this.#engine);
    const { ffmpeg: settings, log } = options;
    const shared = { engine: this.#engine, ffmpeg: new FfmpegRunner(settings), log };
    this.#recordings = new Recordings({
      ...shared,
      folder: settings.recordingFolder,
      sourceOf: (streamId) => this.#readySource(streamId),
      tell: this.#tell,
    });
    this.#inputs = new Inputs({
      ...shared,
      settings,
      onEnded: (source, ended) => {
        this.#endSource(source, ended);
      },
    });
  }

  get port(): number {
    return this.#engine.port;
  }

  close(): void {
    this.#inputs.closeWhere(() => true);
    for (const clientId of [...this.#connections.keys()]) {
      for (const connection of this.#connectionsOf(clientId)) this.#close(connection);
    }
    this.#engine.close();
  }

  #publish(reservation: Params<ErizoJsApi, 'publish'>): Placement {
    const { streamId, kinds, codecs, settings } = reservation;
    const source = this.#newSource(streamId);
    const capabilities = capabilitiesFor(kinds, codecs);
    const connection = this.#connectionFor(reservation);
    const publication = new Publication(connection, source, capabilities, this.#tell);
    source.update(settings);
    this.#sources.set(streamId, source);
    this.#publications.set(streamId, publication);
    return this.#place(publication);
  }

  #subscribe(reservation: Params<ErizoJsApi, 'subscribe'>): Placement {
    const { clientId, streamId, kinds, settings, targetBandwidth = 0 } = reservation;
    const source = this.#readySource(streamId);
    if (source.subscriptions.has(clientId)) {
      throw new ErizoError('conflict', `Already subscribed to stream ${String(streamId)}`);
    }
    const capabilities = source.capabilitiesFor(kinds);
    const connection = this.#connectionFor(reservation);
    const subscription = new Subscription(
      connection,
      source,
      capabilities,
      this.#tell,
      this.#watch,
    );
    subscription.setTargetBandwidth(targetBandwidth);
    subscription.update(settings);
    source.subscriptions.set(clientId, subscription);
    return this.#place(subscription);
  }

  #connectionFor({ clientId, singlePC }: Reservation): Connection {
    const existing = this.#connectionsOf(clientId);
    if (existing.reduce((sum, { media }) => sum + media.size, 0) >= MAX_MEDIA_PER_CLIENT) {
      const limit = String(MAX_MEDIA_PER_CLIENT);
      throw new ErizoError('limit', `A client can send and receive at most ${limit} streams`);
    }
    const shared = singlePC ? existing.find((connection) => connection.singlePC) : undefined;
    if (shared) return shared;
    this.#requirePortFor(existing.length);

    const connection = new Connection(this.#engine, clientId, singlePC, this.#options.log);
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

  #place(media: Media): Placement {
    const { id: connectionId, clientId, singlePC } = media.connection;
    media.connection.media.set(media.id, media);
    media.expectReadyWithin(READY_TIMEOUT_MS, () => {
      const message = `The stream was not negotiated within ${String(READY_TIMEOUT_MS / 1000)} s`;
      const error = { code: 'timeout', message };
      this.#tell('media-failed', { clientId, connectionId, mediaId: media.id, error });
      this.#remove(media);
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
    if (local) this.#observer.onOpened(connection);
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
        this.#remove(media);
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
    for (const media of waiting) media.start();
    return waiting.filter((media) => media instanceof Publication).map(({ streamId }) => streamId);
  }

  #remove(media: Media): void {
    const { connection, streamId } = media;
    if (!connection.media.delete(media.id)) return;
    if (media.isNegotiated) this.#mediaByNativeId.delete(media.nativeId);
    media.close();
    if (media instanceof Subscription) media.source.subscriptions.delete(connection.clientId);
    if (media instanceof Publication) {
      this.#publications.delete(streamId);
      this.#endSource(media.source, { clientId: connection.clientId, mediaId: media.id });
    }
    if (connection.media.size === 0) this.#close(connection);
  }

  #endSource(source: Source, ended: SourceEnd): void {
    const { streamId } = source;
    source.stop();
    this.#sources.delete(streamId);
    this.#recordings.onSourceEnded(source);
    this.#tell('stream-ended', { ...ended, streamId });
    for (const subscription of source.subscriptions.values()) this.#remove(subscription);
  }

  #close(connection: Connection, error?: ErrorInfo, recoverable = false): void {
    const { id: connectionId, clientId } = connection;
    const ofClient = this.#connections.get(clientId);
    if (!ofClient?.delete(connectionId)) return;
    if (ofClient.size === 0) this.#connections.delete(clientId);
    if (connection.isOpen) this.#byNativeId.delete(connection.nativeId);
    this.#handshakes.end(connection);
    this.#tell('connection-closed', {
      clientId,
      connectionId,
      error,
      ...(recoverable && { recoverable }),
    });
    for (const media of connection.media.values()) this.#remove(media);
    connection.close();
  }

  #onEngineEvent(event: EngineEvent): void {
    const { log } = this.#options;
    if (event.type === 'worker-error') {
      log.error({ reason: event.message }, 'A Worker reported an error');
      return;
    }
    // Events can be on their way when their stream or connection goes.
    if ('streamId' in event) {
      const media = this.#mediaByNativeId.get(event.streamId);
      if (event.type === 'subscription' && media instanceof Subscription) media.onForwarding(event);
      if (event.type === 'audio-level' && media instanceof Publication)
        media.onAudioLevel(event.level);
      if (event.type === 'feed') this.#inputs.onFeed(event.streamId, event.flowing);
      if (event.type === 'recorder-stalled') this.#recordings.onStalled(event.streamId);
      return;
    }
    const connection = this.#byNativeId.get(event.connectionId);
    if (connection) this.#onConnectionEvent(connection, event);
  }

  #onConnectionEvent(connection: Connection, event: ConnectionEvent): void {
    const { id: connectionId, clientId } = connection;
    if (event.type === 'candidate') {
      const candidate = connection.advertise(event.candidate);
      this.#tell('candidate', { clientId, connectionId, candidate });
      return;
    }
    if (event.type === 'connection-quality') {
      this.#tell('connection-quality', { clientId, connectionId, level: event.level });
      return;
    }
    if (event.state === 'connected') {
      this.#witness.anyConnected = true;
      this.#handshakes.end(connection);
      this.#observer.onConnected(connection);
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

  #connectionsOf(clientId: string): Connection[] {
    return [...(this.#connections.get(clientId)?.values() ?? [])];
  }

  #find(clientId: string, connectionId: string): Connection {
    const connection = this.#connections.get(clientId)?.get(connectionId);
    if (!connection) throw new ErizoError('not-found', `Connection ${connectionId} does not exist`);
    return connection;
  }

  #newSource(streamId: number): Source {
    if (this.#sources.has(streamId)) {
      throw new ErizoError('conflict', `Stream ${String(streamId)} is already published`);
    }
    return new Source(this.#engine, streamId);
  }

  #source(streamId: number): Source {
    const source = this.#sources.get(streamId);
    if (!source) throw noSuchStream(streamId);
    return source;
  }

  #readySource(streamId: number): Source {
    const source = this.#source(streamId);
    if (!source.isReady) throw noSuchStream(streamId);
    return source;
  }

  /** Deferred, so that the reply to a request leaves before the events that it caused. */
  readonly #tell: Tell = (method, params) => {
    queueMicrotask(() => {
      this.#options.controller.notify(method, params);
    });
  };
}

function noSuchStream(streamId: number): ErizoError {
  return new ErizoError('not-found', `Stream ${String(streamId)} does not exist`);
}
