import type { Logger } from '../logging/logger.js';
import type { ErizoJsApi, MediaEventsApi } from '../protocol/erizojs.js';
import { ErizoError } from '../protocol/errors.js';
import type { FfmpegSettings } from '../protocol/ffmpeg.js';
import type { Placement } from '../protocol/signalling.js';
import type { Handlers, Params, Remote } from '../rpc/api.js';
import { BandwidthWatch } from './bandwidth-watch.js';
import { capabilitiesFor } from './capabilities.js';
import { Clients } from './clients.js';
import type { Engine, EngineEvent } from './engine.js';
import { FfmpegRunner } from './ffmpeg/runner.js';
import { Inputs } from './input/inputs.js';
import type { Media, Tell } from './media.js';
import type { IcePlan } from './network.js';
import { Observer } from './observer.js';
import { Publication } from './publication.js';
import { Recordings } from './recordings.js';
import { Relays, type RelayOptions } from './relay/relays.js';
import type { Source } from './source.js';
import { Sources } from './sources.js';
import { byId, StreamStatsReporter } from './stream-stats.js';
import { Subscription } from './subscription.js';

export interface ErizoJsOptions {
  erizoId: string;
  createEngine: (onEvent: (event: EngineEvent) => void) => Engine;
  /** Asked for each connection, as addresses can change. */
  icePlan: () => IcePlan;
  controller: Pick<Remote<MediaEventsApi>, 'notify'>;
  ffmpeg: FfmpegSettings;
  /** Only in a cluster. */
  relay?: RelayOptions;
  log: Logger;
}

/**
 * Joins streams to those who send and receive them. Every change is synchronous, so requests take
 * effect in their order of arrival; only a subscription may have to wait, for its relay.
 */
export class ErizoJs {
  readonly handlers: Handlers<ErizoJsApi>;
  readonly #options: ErizoJsOptions;
  readonly #engine: Engine;
  readonly #reporter: StreamStatsReporter;
  readonly #sources: Sources;
  readonly #clients: Clients;
  readonly #recordings: Recordings;
  readonly #inputs: Inputs;
  readonly #relays: Relays | undefined;
  readonly #watch = new BandwidthWatch(() => this.#reporter.snapshot());

  constructor(options: ErizoJsOptions) {
    const { erizoId, icePlan, ffmpeg: settings, relay, log } = options;
    const tell = this.#tell;
    this.#options = options;
    const engine = (this.#engine = options.createEngine((event) => {
      this.#onEngineEvent(event);
    }));
    this.#reporter = new StreamStatsReporter(engine);
    const sources = (this.#sources = new Sources({
      engine,
      onEvicted: (source) => {
        this.#evict(source);
      },
      onEnded: (source) => {
        this.#recordings.onSourceEnded(source);
        this.#relays?.onSourceEnded(source);
        for (const subscription of source.subscriptions.values())
          this.#clients.remove(subscription);
      },
    }));
    const relays = relay && new Relays({ ...relay, erizoId, engine, sources, icePlan, log });
    this.#relays = relays;
    const observer = new Observer({
      counters: async () => (await engine.health()).counters,
      snapshot: () => this.#reporter.snapshot(),
      connectionsOf: (clientId) => this.#clients.connectionsOf(clientId),
      connectionCount: () => this.#clients.connectionCount,
      relays: async () => relays?.report(async () => (await this.#reporter.snapshot()).streams),
    });
    this.#clients = new Clients({
      ...{ erizoId, engine, icePlan, observer, tell, log },
      onRemoved: (media) => {
        this.#onRemoved(media);
      },
    });
    const shared = { engine, ffmpeg: new FfmpegRunner(settings), log };
    this.#recordings = new Recordings({
      ...shared,
      folder: settings.recordingFolder,
      sourceOf: (streamId) => sources.requireReady(streamId),
      tell,
    });
    this.#inputs = new Inputs({
      ...shared,
      settings,
      onEnded: (source, ended) => {
        tell('stream-ended', { ...ended, streamId: source.streamId });
        sources.end(source);
      },
    });
    this.handlers = { ...observer.handlers, ...this.#clients.handlers, ...this.#ownHandlers() };
  }

  get port(): number {
    return this.#engine.port;
  }

  close(): void {
    this.#inputs.closeWhere(() => true);
    this.#clients.close();
    this.#relays?.close();
    this.#engine.close();
  }

  #ownHandlers() {
    const sources = this.#sources;
    return {
      publish: (reservation) => this.#publish(reservation),
      'open-input': (request) => this.#openInput(request),
      'start-recording': (request) => this.#recordings.start(request),
      'stop-recording': async ({ recordingId }) => {
        await this.#recordings.stop(recordingId);
        return {};
      },
      subscribe: (reservation) => {
        const { erizoId = this.#options.erizoId } = reservation.origin ?? {};
        if (erizoId === this.#options.erizoId) return this.#subscribe(reservation);
        return this.#cluster.fetch(reservation, erizoId, () => this.#subscribe(reservation));
      },
      unpublish: ({ clientId, streamId }) => {
        const source = sources.find(streamId);
        const publication = source && publicationOf(source, clientId);
        if (publication) this.#clients.remove(publication);
        this.#inputs.closeWhere((it) => it.clientId === clientId && it.source === source);
        return {};
      },
      unsubscribe: ({ clientId, streamId }) => {
        this.#relays?.cancel(clientId, streamId);
        const subscription = sources.find(streamId)?.subscriptions.get(clientId);
        if (subscription) this.#clients.remove(subscription);
        return {};
      },
      'update-publication': ({ streamId, settings }) => {
        sources.require(streamId).update(settings);
        return {};
      },
      'update-subscription': ({ clientId, streamId, settings }) => {
        sources.find(streamId)?.subscriptions.get(clientId)?.update(settings);
        return {};
      },
      'stream-stats': ({ clientId, streamId }) =>
        this.#reporter.report(sources.require(streamId), clientId),
      'release-client': ({ clientId }) => {
        this.#relays?.cancel(clientId);
        this.#inputs.closeWhere((input) => input.clientId === clientId);
        this.#clients.release(clientId);
        return {};
      },
      'move-origin': ({ streamId, origin }) => {
        this.#cluster.moveOrigin(streamId, origin.erizoId);
        return {};
      },
      peer: (message) => this.#cluster.serve(message),
      'peer-exited': ({ erizoId }) => this.#relays?.onPeerExited(erizoId),
      drain: () => ({ relays: this.#relays?.drain() ?? 0 }),
      health: async () => {
        const { load, overloaded } = await this.#engine.health();
        return { load, overloaded };
      },
      stats: async () => {
        const stats = await this.#engine.stats();
        const relays = await this.#relays?.report(() => byId(stats.streams));
        return { ...stats, ...(relays && { relays }) };
      },
    } satisfies Partial<Handlers<ErizoJsApi>>;
  }

  get #cluster(): Relays {
    if (!this.#relays) throw new ErizoError('bad-request', 'This server is not in a cluster');
    return this.#relays;
  }

  #publish(reservation: Params<ErizoJsApi, 'publish'>): Placement {
    const { clientId, streamId, kinds, codecs, settings } = reservation;
    // A publisher that moves in a cluster can find its stream here already, and takes it over.
    const known = this.#relays && this.#sources.find(streamId);
    const source =
      known && !known.isInput && !publicationOf(known, clientId)
        ? known
        : this.#sources.create(streamId);
    const connection = this.#undoing(source === known ? undefined : source, () =>
      this.#clients.connectionFor(reservation),
    );
    const capabilities = capabilitiesFor(kinds, codecs);
    const publication = new Publication(connection, source, capabilities, this.#tell);
    source.publications.add(publication);
    source.replaceSettings(settings);
    source.listener?.onChange();
    return this.#clients.place(publication);
  }

  #openInput(request: Params<ErizoJsApi, 'open-input'>) {
    const copy = this.#sources.find(request.streamId);
    if (copy?.publications.size === 0 && !copy.isInput) {
      this.#evict(copy);
      this.#sources.end(copy);
    }
    const source = this.#sources.create(request.streamId);
    source.isInput = true;
    return this.#undoing(source, () => this.#inputs.open(source, request));
  }

  /** Ends a new source if the step that would feed it throws. */
  #undoing<Value>(created: Source | undefined, step: () => Value): Value {
    try {
      return step();
    } catch (error) {
      if (created) this.#sources.end(created);
      throw error;
    }
  }

  #subscribe(reservation: Params<ErizoJsApi, 'subscribe'>): Placement {
    const { clientId, streamId, kinds, settings, targetBandwidth = 0 } = reservation;
    const source = this.#sources.requireReady(streamId);
    if (source.subscriptions.has(clientId)) {
      throw new ErizoError('conflict', `Already subscribed to stream ${String(streamId)}`);
    }
    const capabilities = source.capabilitiesFor(kinds);
    const connection = this.#clients.connectionFor(reservation);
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
    source.listener?.onChange();
    return this.#clients.place(subscription);
  }

  #onRemoved(media: Media): void {
    if (media instanceof Publication) {
      this.#onUnpublished(media);
      return;
    }
    media.close();
    if (!(media instanceof Subscription)) return;
    media.source.subscriptions.delete(media.connection.clientId);
    media.source.listener?.onChange();
  }

  #onUnpublished(publication: Publication): void {
    const { source, streamId, connection, id: mediaId } = publication;
    source.publications.delete(publication);
    const goesOn = source.publications.size > 0 || this.#relays?.follows(source);
    if (goesOn) {
      const wasFeed = publication.isReady && publication.nativeId === source.nativeId;
      // A recording goes on where its stream is now published.
      if (wasFeed || !source.isPublishedHere) this.#recordings.onSourceEnded(source);
      if (wasFeed) source.hold();
      source.listener?.onChange();
    }
    publication.close();
    this.#tell('stream-ended', { clientId: connection.clientId, streamId, mediaId });
    if (!goesOn) this.#sources.end(source);
  }

  #evict(source: Source): void {
    this.#recordings.onSourceEnded(source);
    const error = { code: 'conflict', message: 'The stream has been published anew' };
    for (const subscription of source.subscriptions.values()) {
      this.#clients.fail(subscription, error);
    }
  }

  #onEngineEvent(event: EngineEvent): void {
    if (event.type === 'worker-error') {
      this.#options.log.error({ reason: event.message }, 'A Worker reported an error');
    } else if (event.type === 'feed') {
      this.#inputs.onFeed(event.streamId, event.flowing);
    } else if (event.type === 'recorder-stalled') {
      this.#recordings.onStalled(event.streamId);
    } else {
      this.#clients.onEngineEvent(event);
      this.#relays?.onEngineEvent(event);
    }
  }

  /** Deferred, so that the reply to a request leaves before the events that it caused. */
  readonly #tell: Tell = (method, params) => {
    queueMicrotask(() => {
      this.#options.controller.notify(method, params);
    });
  };
}

function publicationOf({ publications }: Source, clientId: string): Publication | undefined {
  return [...publications].find(({ connection }) => connection.clientId === clientId);
}
