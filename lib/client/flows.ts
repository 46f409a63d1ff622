import { ErizoError } from '../protocol/errors.js';
import type { Attributes, Placement } from '../protocol/signalling.js';
import type { Settings } from './configuration.js';
import type { ConnectionPool } from './connection-pool.js';
import type { Connection, Failure, Media } from './connection.js';
import type { Emitter } from './emitter.js';
import { warn } from './log.js';
import type { Platform } from './platform.js';
import { Deferred, hasCode, toErizoError } from './promises.js';
import type { RoomEvents } from './room-events.js';
import { Sending } from './sending.js';
import type { Controller } from './signalling.js';
import { stateOf, type ErizoStream } from './stream.js';

const MAX_RESERVATIONS = 3;

/** One publication or subscription, from the call that asks for it to its end. */
interface Flow {
  readonly stream: ErizoStream;
  /** What a publication sends. */
  readonly sends?: MediaStream;
  /** The most spatial layers that it may have; 0 for a plain video. */
  readonly layerCount?: number;
  readonly forceTurn: boolean;
  /** Resolves with the stream's id once negotiated. */
  readonly ready: Deferred<number>;
  /** Set once the server may hold the flow, and so must be told of its end. */
  streamId?: number;
  carrier?: { connection: Connection; media: Media };
  sending?: Sending;
}

interface Reservation {
  streamId?: number;
  placement: Placement;
  maxVideoBW?: number;
}

/** Sends the request and returns its own promise: the reply must be used before the next message. */
type Reserve = (singlePC: boolean) => Promise<Reservation>;

export interface FlowOptions {
  platform: Platform;
  controller: Controller;
  connections: ConnectionPool;
  events: Emitter<RoomEvents>;
  /** The room's table of published streams, kept up to date here. */
  localStreams: Map<number, ErizoStream>;
  singlePC: boolean;
}

/**
 * A client's publications and subscriptions. A call changes this table at once; its request to the
 * server waits for the stream's earlier ones, so calls may follow each other with no pause.
 */
export class Flows {
  readonly #options: FlowOptions;
  readonly #flows = new Map<ErizoStream, Flow>();
  readonly #lastRequests = new WeakMap<ErizoStream, Promise<unknown>>();

  constructor(options: FlowOptions) {
    this.#options = options;
  }

  has(stream: ErizoStream): boolean {
    return this.#flows.has(stream);
  }

  publish(
    stream: ErizoStream,
    options: { sends: MediaStream; forceTurn: boolean; layerCount: number },
  ): Promise<number> {
    const { audio, video, screen, attributes, settings } = stateOf(stream);
    const flow: Flow = { stream, ...options, ready: new Deferred() };
    return this.#start(flow, (singlePC) => {
      const params = {
        audio,
        video,
        screen,
        label: options.sends.id,
        attributes,
        singlePC,
        settings,
      };
      return this.#options.controller.request('publish', params);
    });
  }

  subscribe(
    stream: ErizoStream,
    wanted: { streamId: number; audio: boolean; video: boolean },
    forceTurn: boolean,
  ): Promise<number> {
    const flow: Flow = { stream, forceTurn, ready: new Deferred() };
    return this.#start(flow, (singlePC) => {
      flow.streamId = wanted.streamId;
      const { settings } = stateOf(stream);
      return this.#options.controller.request('subscribe', { ...wanted, singlePC, settings });
    });
  }

  /** Ends the stream's flow here at once, and resolves when the server has ended it too. */
  cancel(stream: ErizoStream): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return Promise.resolve();
    const what = flow.sends ? 'unpublished' : 'unsubscribed';
    this.#end(flow, new ErizoError('closed', `The stream was ${what} before it was ready`));
    return this.#release(flow);
  }

  /** Ends the stream's flow, which the server has already forgotten. */
  forget(stream: ErizoStream, reason: ErizoError): void {
    const flow = this.#flows.get(stream);
    if (flow) this.#end(flow, reason);
  }

  async sendAttributes(stream: ErizoStream, attributes: Attributes): Promise<void> {
    const flow = this.#flows.get(stream);
    await this.#inTurn(stream, async () => {
      if (flow?.streamId === undefined) return;
      const params = { streamId: flow.streamId, attributes };
      await this.#options.controller.request('set-attributes', params);
    });
  }

  /** Without a flow there is nothing to do: the request for the next one carries every setting. */
  async applySettings(stream: ErizoStream, changed: Settings): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return;
    const isForServer = Object.keys(changed).length > 0;
    const told = isForServer && this.#inTurn(stream, () => this.#sendSettings(flow, changed));
    await Promise.all([told, flow.sending?.apply()]);
  }

  setWantedLayers(stream: ErizoStream, count: number): void {
    const sending = this.#flows.get(stream)?.sending;
    if (!sending) return;
    sending.wantedLayers = count;
    void sending.apply();
  }

  close(reason: ErizoError): void {
    for (const flow of [...this.#flows.values()]) this.#end(flow, reason);
  }

  #isCurrent(flow: Flow): boolean {
    return this.#flows.get(flow.stream) === flow;
  }

  #inTurn(stream: ErizoStream, request: () => Promise<void>): Promise<void> {
    const result = (this.#lastRequests.get(stream) ?? Promise.resolve()).then(request, request);
    this.#lastRequests.set(stream, result);
    return result;
  }

  async #sendSettings(flow: Flow, settings: Settings): Promise<void> {
    const { controller } = this.#options;
    const { streamId, sending } = flow;
    if (!this.#isCurrent(flow) || streamId === undefined) return;
    try {
      if (sending) {
        const reply = await controller.request('update-publication', { streamId, settings });
        sending.maxVideoBW = reply.maxVideoBW;
        await sending.apply();
      } else {
        await controller.request('update-subscription', { streamId, settings });
      }
    } catch (error) {
      if (this.#isCurrent(flow)) throw error; // otherwise the stream's end is the news
    }
  }

  #start(flow: Flow, reserve: Reserve): Promise<number> {
    this.#flows.set(flow.stream, flow);
    const placed = this.#inTurn(flow.stream, async () => {
      if (!this.#isCurrent(flow)) return;
      try {
        await this.#reserve(flow, reserve);
      } catch (cause) {
        if (!this.#isCurrent(flow)) return;
        const error = toErizoError(cause, 'connection-failed');
        this.#end(flow, error);
        // After a timeout or a failure in the browser, the server may still hold the flow.
        if (error !== cause || hasCode(error, 'timeout')) this.#releaseQuietly(flow);
      }
    });
    this.#options.connections.expect(placed);
    return flow.ready.promise;
  }

  async #reserve(flow: Flow, reserve: Reserve): Promise<void> {
    const { connections, singlePC } = this.#options;
    if (flow.forceTurn && !connections.hasTurnServer) {
      const message = "forceTurn needs a TURN server in the server's erizoController.iceServers";
      throw new ErizoError('unavailable', message);
    }
    for (let attempt = 0; attempt < MAX_RESERVATIONS; attempt++) {
      // Relaying is a setting of a whole connection, so a relayed stream gets its own.
      const reservation = await reserve(singlePC && !flow.forceTurn);
      const { streamId, placement } = reservation;
      flow.streamId = streamId ?? flow.streamId;
      if (!this.#isCurrent(flow) || flow.streamId === undefined) return;
      // If so, this reservation crossed our `close-connection`, which has undone it.
      if (connections.wasAbandoned(placement.connectionId)) continue;
      this.#place(flow, flow.streamId, reservation);
      return;
    }
    throw new ErizoError('connection-failed', 'Each connection that the stream was given failed');
  }

  #place(flow: Flow, streamId: number, { placement, maxVideoBW }: Reservation): void {
    const { connections, platform, events, localStreams } = this.#options;
    const { stream, sends } = flow;
    const connection = connections.open(placement, flow.forceTurn);
    if (sends) {
      const state = stateOf(stream);
      state.id = streamId;
      localStreams.set(streamId, stream);
      flow.sending = new Sending({
        state,
        capabilities: placement.tracks,
        layerCount: connection.isUnifiedPlan ? (flow.layerCount ?? 0) : 0,
        canDetach: connection.isUnifiedPlan,
        onLayers: (settings) => {
          state.updateQuietly(settings);
        },
      });
      flow.sending.maxVideoBW = maxVideoBW;
    }
    const media: Media = {
      mediaId: placement.mediaId,
      capabilities: placement.tracks,
      sends,
      simulcast: flow.sending?.simulcast,
      streamId,
      onAnswered: (senders) => flow.sending?.useSenders(senders),
      onReady: (tracks) => {
        flow.ready.resolve(streamId);
        if (sends) return;
        stateOf(stream).setMedia(platform.createMediaStream(tracks));
        events.emit({ type: 'stream-subscribed', stream });
      },
      onDropped: (failure) => {
        if (this.#isCurrent(flow)) this.#onDropped(flow, failure, connection.hasConnected);
      },
    };
    flow.carrier = { connection, media };
    connection.add(media);
  }

  #onDropped(flow: Flow, failure: Failure | undefined, wasAbleToConnect: boolean): void {
    const { stream } = flow;
    const error = failure?.error ?? new ErizoError('closed', 'The server removed the stream');
    this.#end(flow, error);
    if (failure && !failure.forgotten) this.#releaseQuietly(flow);
    // A subscription ends in good order only when its stream goes, and `stream-removed` says that.
    if (!failure && !flow.sends) return;
    const origin = failure?.origin ?? 'server';
    const msg = error.message;
    this.#options.events.emit({ type: 'stream-failed', stream, msg, origin, wasAbleToConnect });
  }

  #end(flow: Flow, reason: ErizoError): void {
    const state = stateOf(flow.stream);
    this.#flows.delete(flow.stream);
    flow.carrier?.connection.remove(flow.carrier.media);
    flow.sending?.close();
    flow.ready.reject(reason);
    if (flow.sends) {
      if (flow.streamId !== undefined) this.#options.localStreams.delete(flow.streamId);
      state.id = undefined;
      state.owner = undefined;
      delete state.settings.layers;
    } else {
      state.releaseMedia();
    }
  }

  #release(flow: Flow): Promise<void> {
    return this.#inTurn(flow.stream, async () => {
      const { streamId, sends } = flow;
      if (streamId === undefined) return;
      try {
        await this.#options.controller.request(sends ? 'unpublish' : 'unsubscribe', { streamId });
      } catch (error) {
        // The server dropped the flow first, or the client has left: either way it is gone.
        if (!hasCode(error, 'not-found', 'closed')) throw error;
      }
    });
  }

  #releaseQuietly(flow: Flow): void {
    this.#release(flow).catch((error: unknown) => {
      warn('Could not tell the server of a failed stream', error);
    });
  }
}
