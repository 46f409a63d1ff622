import { ErizoError } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import { controllerApi, type Attributes, type Placement } from '../protocol/signalling.js';
import type { Carrier, CarrierEvents } from './carrier.js';
import type { Settings } from './configuration.js';
import type { ConnectionPool } from './connection-pool.js';
import type { ConnectionSnapshot, Failure } from './connection.js';
import type { Emitter } from './emitter.js';
import { warn } from './log.js';
import { PeerPublication, PeerSubscription } from './peer-carriers.js';
import type { PeerLinks } from './peer-link.js';
import type { Platform } from './platform.js';
import { Deferred, hasCode, toErizoError } from './promises.js';
import type { RoomEvents } from './room-events.js';
import { RoutedCarrier } from './routed-carrier.js';
import type { Controller } from './signalling.js';
import { stateOf, type ErizoStream } from './stream.js';

const MAX_RESERVATIONS = 3;
/** The label of a stream that has no MediaStream to name it. */
const DATA_LABEL = 'data';

/** One publication or subscription, from the call that asks for it to its end. */
interface Flow {
  readonly stream: ErizoStream;
  readonly sends: boolean;
  readonly audio: boolean;
  readonly video: boolean;
  /** The most spatial layers that a publication may have; 0 for a plain video. */
  readonly layerCount?: number;
  readonly forceTurn: boolean;
  /** Resolves with the stream's id once negotiated. */
  readonly ready: Deferred<number>;
  /** Called just before a subscription's `stream-subscribed`. */
  readonly onReady?: () => void;
  /** Set once the server may hold the flow, and so must be told of its end. */
  streamId?: number;
  /** Data alone needs none: it travels with the signalling. */
  carrier?: Carrier;
}

interface Reservation {
  streamId?: number;
  placement?: Placement;
  linkId?: string;
  maxVideoBW?: number;
}

/** Sends the request and returns its own promise: the reply must be used before the next message. */
type Reserve = (singlePC: boolean) => Promise<Reservation>;

export interface FlowOptions {
  platform: Platform;
  controller: Controller;
  connections: ConnectionPool;
  links: PeerLinks;
  events: Emitter<RoomEvents>;
  /** The room's table of published streams, kept up to date here. */
  localStreams: Map<number, ErizoStream>;
  singlePC: boolean;
  isPeerToPeer: boolean;
  onConnectionFailed: (last: ConnectionSnapshot, error: ErizoError) => void;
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

  /** The streams that are published, or on their way to it. */
  get publications(): ErizoStream[] {
    return [...this.#flows.values()].filter(({ sends }) => sends).map(({ stream }) => stream);
  }

  has(stream: ErizoStream): boolean {
    return this.#flows.has(stream);
  }

  carriesOnlyData(stream: ErizoStream): boolean {
    const flow = this.#flows.get(stream);
    return flow !== undefined && !hasMedia(flow);
  }

  carrierOf(stream: ErizoStream): Carrier | undefined {
    return this.#flows.get(stream)?.carrier;
  }

  publish(
    stream: ErizoStream,
    options: { forceTurn: boolean; layerCount: number },
  ): Promise<number> {
    const state = stateOf(stream);
    const { audio, video, screen, data, attributes } = state;
    const label = (state.label ??= DATA_LABEL);
    const flow: Flow = { stream, sends: true, audio, video, ...options, ready: new Deferred() };
    return this.#start(flow, (singlePC) => {
      const settings = this.#forServer(flow, state.settings);
      const params = { audio, video, screen, data, label, attributes, singlePC, settings };
      return this.#options.controller.request('publish', params);
    });
  }

  subscribe(
    stream: ErizoStream,
    streamId: number,
    options: Pick<Flow, 'audio' | 'video' | 'forceTurn' | 'onReady'> & { data: boolean },
  ): Promise<number> {
    const { audio, video, data } = options;
    const flow: Flow = { stream, sends: false, ...options, ready: new Deferred() };
    return this.#start(flow, (singlePC) => {
      flow.streamId = streamId;
      const settings = this.#forServer(flow, stateOf(stream).settings);
      const params = { streamId, audio, video, data, singlePC, settings };
      return this.#options.controller.request('subscribe', params);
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

  /** Leaves at once and waits for no earlier reply, so it is ahead of a `close` that follows. */
  async sendData(stream: ErizoStream, message: unknown): Promise<void> {
    const streamId = this.#flows.get(stream)?.streamId;
    if (streamId === undefined) throw new ErizoError('bad-request', 'Stream not published');
    // Checked here too, since the server hangs up on a message that is too large to read.
    const params = check(controllerApi['send-data'].params, { streamId, message }, 'Invalid data');
    await this.#options.controller.request('send-data', params);
  }

  /** Without a flow there is nothing to do: the request for the next one carries every setting. */
  async applySettings(stream: ErizoStream, changed: Settings): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return;
    const settings = this.#forServer(flow, changed);
    const isForServer = hasMedia(flow) && Object.keys(settings).length > 0;
    const told = isForServer && this.#inTurn(stream, () => this.#sendSettings(flow, settings));
    await Promise.all([told, flow.carrier?.apply?.()]);
  }

  close(reason: ErizoError): void {
    for (const flow of [...this.#flows.values()]) this.#end(flow, reason);
  }

  /** Between peers, the server's only part is to hold a publisher to the operator's cap. */
  #forServer(flow: Flow, settings: Settings): Settings {
    if (!this.#options.isPeerToPeer) return settings;
    return flow.sends && 'maxVideoBW' in settings ? { maxVideoBW: settings.maxVideoBW } : {};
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
    const { streamId, carrier } = flow;
    if (!this.#isCurrent(flow) || streamId === undefined) return;
    try {
      if (flow.sends) {
        const reply = await controller.request('update-publication', { streamId, settings });
        carrier?.setMaxVideoBW?.(reply.maxVideoBW);
        await carrier?.apply?.();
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
    const { platform, connections, singlePC } = this.#options;
    if (hasMedia(flow) && platform.lacksWebRtc?.()) {
      throw new ErizoError('unavailable', 'There is no WebRTC here, so only data can be carried');
    }
    if (hasMedia(flow) && flow.forceTurn && !connections.hasTurnServer) {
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
      if (placement && connections.wasAbandoned(placement.connectionId)) continue;
      this.#place(flow, flow.streamId, reservation);
      return;
    }
    throw new ErizoError('connection-failed', 'Each connection that the stream was given failed');
  }

  #place(flow: Flow, streamId: number, { placement, linkId, maxVideoBW }: Reservation): void {
    const { connections, links, localStreams, onConnectionFailed } = this.#options;
    const { stream, forceTurn, layerCount = 0 } = flow;
    const state = stateOf(stream);
    const events: CarrierEvents = {
      onReady: (tracks) => {
        this.#onReady(flow, streamId, tracks);
      },
      onDropped: (failure, wasAbleToConnect) => {
        if (this.#isCurrent(flow)) this.#onDropped(flow, failure, wasAbleToConnect);
      },
    };
    const shared = { streamId, state, forceTurn, links, ...events };
    if (placement) {
      const connection = connections.open(placement, forceTurn);
      flow.carrier = new RoutedCarrier({ ...shared, connection, placement, layerCount });
    } else if (linkId !== undefined) {
      flow.carrier = new PeerSubscription({ ...shared, linkId, wanted: flow, onConnectionFailed });
    } else if (flow.sends && hasMedia(flow)) {
      flow.carrier = new PeerPublication(shared);
    }
    if (flow.sends) {
      state.id = streamId;
      localStreams.set(streamId, stream);
      flow.carrier?.setMaxVideoBW?.(maxVideoBW);
    }
    if (!placement && linkId === undefined) events.onReady([]);
  }

  #onReady(flow: Flow, streamId: number, tracks: MediaStreamTrack[]): void {
    const { platform, events } = this.#options;
    const { stream } = flow;
    flow.ready.resolve(streamId);
    if (flow.sends) return;
    if (hasMedia(flow)) stateOf(stream).setMedia(platform.createMediaStream(tracks));
    flow.onReady?.();
    if (this.#isCurrent(flow)) events.emit({ type: 'stream-subscribed', stream });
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
    flow.carrier?.close();
    flow.ready.reject(reason);
    if (state.local) {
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
      const { streamId } = flow;
      if (streamId === undefined) return;
      const method = flow.sends ? 'unpublish' : 'unsubscribe';
      try {
        await this.#options.controller.request(method, { streamId });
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

function hasMedia({ audio, video }: Flow): boolean {
  return audio || video;
}
