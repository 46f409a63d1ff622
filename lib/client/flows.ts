import { ErizoError } from '../protocol/errors.js';
import type { Attributes, Placement } from '../protocol/signalling.js';
import type { ConnectionPool } from './connection-pool.js';
import type { Connection, Failure, Media } from './connection.js';
import type { Emitter } from './emitter.js';
import { warn } from './log.js';
import type { Platform } from './platform.js';
import { Deferred, hasCode, toErizoError } from './promises.js';
import type { RoomEvents } from './room-events.js';
import type { Controller } from './signalling.js';
import { stateOf, type ErizoStream } from './stream.js';

const MAX_RESERVATIONS = 3;

/** One publication or subscription, from the call that asks for it to its end. */
interface Flow {
  readonly stream: ErizoStream;
  /** What a publication sends. */
  readonly sends?: MediaStream;
  readonly forceTurn: boolean;
  /** Resolves with the stream's id once negotiated. */
  readonly ready: Deferred<number>;
  /** Set once the server may hold the flow, and so must be told of its end. */
  streamId?: number;
  carrier?: { connection: Connection; media: Media };
}

/** Sends the request and returns its own promise: the reply must be used before the next message. */
type Reserve = (singlePC: boolean) => Promise<{ streamId?: number; placement: Placement }>;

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

  publish(stream: ErizoStream, sends: MediaStream, forceTurn: boolean): Promise<number> {
    const { audio, video, screen, attributes } = stateOf(stream);
    const flow: Flow = { stream, sends, forceTurn, ready: new Deferred() };
    return this.#start(flow, (singlePC) => {
      const params = { audio, video, screen, label: sends.id, attributes, singlePC };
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
      return this.#options.controller.request('subscribe', { ...wanted, singlePC });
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
      const { streamId, placement } = await reserve(singlePC && !flow.forceTurn);
      flow.streamId = streamId ?? flow.streamId;
      if (!this.#isCurrent(flow) || flow.streamId === undefined) return;
      // If so, this reservation crossed our `close-connection`, which has undone it.
      if (connections.wasAbandoned(placement.connectionId)) continue;
      this.#place(flow, flow.streamId, placement);
      return;
    }
    throw new ErizoError('connection-failed', 'Each connection that the stream was given failed');
  }

  #place(flow: Flow, streamId: number, placement: Placement): void {
    const { connections, platform, events, localStreams } = this.#options;
    const { stream, sends } = flow;
    const connection = connections.open(placement, flow.forceTurn);
    if (sends) {
      stateOf(stream).id = streamId;
      localStreams.set(streamId, stream);
    }
    const media: Media = {
      mediaId: placement.mediaId,
      capabilities: placement.tracks,
      sends,
      streamId,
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
    flow.ready.reject(reason);
    if (flow.sends) {
      if (flow.streamId !== undefined) this.#options.localStreams.delete(flow.streamId);
      state.id = undefined;
      state.owner = undefined;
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
