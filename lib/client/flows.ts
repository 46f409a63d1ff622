import { ErizoError } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import { controllerApi, type Attributes } from '../protocol/signalling.js';
import type { Carrier, CarrierEvents } from './carrier.js';
import type { Settings } from './configuration.js';
import type { Failure } from './connection.js';
import type { Emitter } from './emitter.js';
import { Flow, type FlowSpec } from './flow.js';
import { warn } from './log.js';
import { whenDelivering } from './move.js';
import type { Health } from './outage.js';
import { Placer, type PlacerOptions } from './placer.js';
import { hasCode, mayPass, toErizoError } from './promises.js';
import type { RoomEvents } from './room-events.js';
import type { Controller } from './signalling.js';
import { stateOf, type ErizoStream } from './stream.js';

/** What flows need to know of the session in order to heal. */
export interface Recovery {
  /** Whether the server lets this client recover at all. */
  isPossible: () => boolean;
  /** False while the client is rejoining. */
  isJoined: () => boolean;
  isInCluster: () => boolean;
  /** The session before this one, during a move. */
  former: () => Controller | undefined;
  /** Whether a remote stream is waiting for its publisher. */
  isAbsent: (stream: ErizoStream) => boolean;
  /** Whether the failure is part of an outage, which it may begin. */
  covers: (failure: Failure) => boolean;
  onChange: () => void;
  /** A publication has ended that the server does not know of, or cannot be told of now. */
  onWithdrawn: (streamId: number) => void;
}

export interface FlowOptions extends PlacerOptions {
  events: Emitter<RoomEvents>;
  recovery: Recovery;
}

/**
 * A client's publications and subscriptions. A call changes this table at once; its request to the
 * server waits for the stream's earlier ones, so calls may follow each other with no pause. A flow
 * that loses its place stays in the table, and asks for another.
 */
export class Flows {
  readonly #options: FlowOptions;
  readonly #placer: Placer;
  readonly #flows = new Map<ErizoStream, Flow>();
  readonly #lastRequests = new WeakMap<ErizoStream, Promise<unknown>>();

  constructor(options: FlowOptions) {
    this.#options = options;
    this.#placer = new Placer(options);
  }

  get all(): Flow[] {
    return [...this.#flows.values()];
  }

  /** The streams that are published, or on their way to it. */
  get publications(): ErizoStream[] {
    return this.all.filter(({ spec }) => spec.sends).map(({ stream }) => stream);
  }

  get health(): Health {
    const healing = this.all.filter(({ isHealing }) => isHealing);
    if (healing.length === 0) return 'whole';
    const isWaiting = healing.every(({ stream }) => this.#options.recovery.isAbsent(stream));
    return isWaiting ? 'waiting' : 'broken';
  }

  has(stream: ErizoStream): boolean {
    return this.#flows.has(stream);
  }

  carriesOnlyData(stream: ErizoStream): boolean {
    return this.#flows.get(stream)?.hasMedia === false;
  }

  carrierOf(stream: ErizoStream): Carrier | undefined {
    return this.#flows.get(stream)?.carrier;
  }

  /** Publishes or subscribes. Resolves with the stream's id once negotiated. */
  start(stream: ErizoStream, spec: FlowSpec): Promise<number> {
    const flow = new Flow(stream, spec);
    this.#flows.set(stream, flow);
    const obstacle = this.#placer.obstacle(flow);
    if (obstacle) this.#end(flow, obstacle);
    else this.#place(flow);
    return flow.ready.promise;
  }

  /** Settles as the call that started the stream's flow does. */
  async whenReady(stream: ErizoStream): Promise<void> {
    await this.#flows.get(stream)?.ready.promise;
  }

  /** Ends the stream's flow here at once, and resolves when the server has ended it too. */
  cancel(stream: ErizoStream): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return Promise.resolve();
    const what = flow.spec.sends ? 'unpublished' : 'unsubscribed';
    this.#end(flow, new ErizoError('closed', `The stream was ${what} before it was ready`));
    return this.#release(flow);
  }

  /** Ends the stream's flow, which the server has already forgotten. */
  forget(stream: ErizoStream, reason: ErizoError): void {
    const flow = this.#flows.get(stream);
    if (flow) this.#end(flow, reason);
  }

  /** The server has ended a publication. Only an external input has no carrier to say so. */
  onInputEnded(streamId: number, error?: ErizoError): void {
    const stream = this.#options.localStreams.get(streamId);
    const flow = stream && this.#flows.get(stream);
    // One that is being restored will hear of its fate in the reply.
    if (!flow?.spec.source || !flow.isPlaced) return;
    this.#end(flow, error ?? new ErizoError('closed', 'The input has ended'));
    if (error) this.#announceFailure(flow, { error, origin: 'server', forgotten: true }, true);
    else flow.stream.emit({ type: 'stream-ended', stream: flow.stream, msg: 'input' });
  }

  /** A remote stream has lost its source, and its subscription its media. */
  onAbsent(stream: ErizoStream): void {
    const flow = this.#flows.get(stream);
    if (flow?.hasMedia) flow.interrupt();
    this.#options.recovery.onChange();
  }

  onReturned(stream: ErizoStream): void {
    const flow = this.#flows.get(stream);
    if (flow) this.#place(flow);
    this.#options.recovery.onChange();
  }

  /** The server has a new session for this client, with nothing in it. */
  onRejoined(): void {
    for (const flow of this.#flows.values()) {
      flow.interrupt();
      this.#place(flow);
    }
  }

  /** Some connection has changed its state. */
  notePaths(): void {
    for (const flow of this.#flows.values()) flow.notePath();
  }

  async sendAttributes(stream: ErizoStream, attributes: Attributes): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return;
    await this.#update(flow, async (streamId) => {
      await this.#options.controller.request('set-attributes', { streamId, attributes });
    });
  }

  /** Leaves at once and waits for no earlier reply, so it is ahead of a `close` that follows. */
  async sendData(stream: ErizoStream, message: unknown): Promise<void> {
    const { controller, recovery } = this.#options;
    const flow = this.#flows.get(stream);
    if (flow?.streamId === undefined) throw new ErizoError('bad-request', 'Stream not published');
    // Checked here too, since the server hangs up on a message that is too large to read.
    const data = { streamId: flow.streamId, message };
    const params = check(controllerApi['send-data'].params, data, 'Invalid data');
    if (recovery.isInCluster()) params.serial = ++flow.serial;
    const send = (session = controller) => session.request('send-data', params);
    try {
      // The old session refuses it if the new one has just taken the stream over.
      await (flow.isMoving ? send(recovery.former()).catch(() => send()) : send());
    } catch (cause) {
      if (!flow.isHealing || !hasCode(cause, 'not-found')) throw cause;
      throw new ErizoError('unavailable', 'The stream is being restored', { cause });
    }
  }

  /** Without a flow there is nothing to do: the request for the next one carries every setting. */
  async applySettings(stream: ErizoStream, changed: Settings): Promise<void> {
    const flow = this.#flows.get(stream);
    if (!flow) return;
    const settings = this.#placer.forServer(flow, changed);
    const isForServer = flow.hasMedia && Object.keys(settings).length > 0;
    const told = isForServer && this.#update(flow, (id) => this.#sendSettings(flow, id, settings));
    if (flow.spec.sends) void flow.retired?.apply?.();
    await Promise.all([told, flow.carrier?.apply?.()]);
  }

  close(reason: ErizoError): void {
    for (const flow of this.all) this.#end(flow, reason);
  }

  #inTurn(stream: ErizoStream, request: () => Promise<void>): Promise<void> {
    const result = (this.#lastRequests.get(stream) ?? Promise.resolve()).then(request, request);
    this.#lastRequests.set(stream, result);
    return result;
  }

  /** A flow that has no place needs no update: its next request carries everything. */
  #update(flow: Flow, send: (streamId: number) => Promise<void>): Promise<void> {
    const isHeld = () => flow.isPlaced && this.#options.recovery.isJoined();
    return this.#inTurn(flow.stream, async () => {
      if (!isHeld() || flow.streamId === undefined) return;
      await send(flow.streamId).catch((error: unknown) => {
        if (isHeld()) throw error;
      });
    });
  }

  async #sendSettings(flow: Flow, streamId: number, settings: Settings): Promise<void> {
    const { controller } = this.#options;
    if (flow.spec.sends) {
      const reply = await controller.request('update-publication', { streamId, settings });
      flow.carrier?.setMaxVideoBW?.(reply.maxVideoBW);
      await flow.carrier?.apply?.();
    } else {
      await controller.request('update-subscription', { streamId, settings });
    }
  }

  /** Does nothing unless the flow is waiting and can have a place, so it may be called on any hint. */
  #place(flow: Flow): void {
    const { connections, recovery } = this.#options;
    const placed = this.#inTurn(flow.stream, async () => {
      if (flow.stage !== 'waiting') return;
      if (!recovery.isJoined() || recovery.isAbsent(flow.stream)) {
        flow.interrupt();
        return;
      }
      flow.stage = 'asking';
      try {
        await this.#placer.place(flow, this.#carrierEvents(flow));
      } catch (cause) {
        if (!flow.hasEnded) this.#onRefused(flow, cause);
      }
    });
    // A source may take seconds to open, and needs no negotiation for others to share.
    if (!flow.spec.source) connections.expect(placed);
  }

  /** They speak for one place only, and fall silent once the flow has lost it. */
  #carrierEvents(flow: Flow): CarrierEvents {
    const { interruptions } = flow;
    const isHeard = () => flow.isPlaced && flow.interruptions === interruptions;
    return {
      onReady: (tracks) => {
        const onReady = () => {
          if (isHeard()) this.#onReady(flow, tracks);
        };
        const swapsTracks = flow.isMoving && !flow.spec.sends && flow.hasMedia;
        if (swapsTracks) void whenDelivering(flow, tracks, isHeard).then(onReady);
        else onReady();
      },
      onDropped: (failure, wasAbleToConnect) => {
        if (isHeard()) this.#onDropped(flow, failure, wasAbleToConnect);
      },
    };
  }

  #onReady(flow: Flow, tracks: MediaStreamTrack[]): void {
    const { platform, events, recovery } = this.#options;
    const { stream, spec, wasNegotiated } = flow;
    const state = stateOf(stream);
    flow.stage = 'negotiated';
    flow.wasNegotiated = true;
    flow.isMoving = false;
    flow.notePath();
    recovery.onChange();
    flow.ready.resolve(Number(flow.streamId));
    if (spec.sends) return;
    if (wasNegotiated) {
      state.replaceTracks(tracks);
      flow.closeRetired();
      stream.emit({ type: 'stream-restored', stream });
      return;
    }
    if (flow.hasMedia) state.setMedia(platform.createMediaStream(tracks));
    spec.onReady?.();
    if (!flow.hasEnded) events.emit({ type: 'stream-subscribed', stream });
  }

  #onRefused(flow: Flow, cause: unknown): void {
    const error = toErizoError(cause, 'connection-failed');
    // After a timeout or a failure in the browser, the server may still hold the flow.
    const forgotten = error === cause && !hasCode(error, 'timeout');
    const failure = { error, origin: 'server', forgotten } as const;
    flow.stage = 'waiting';
    if (this.#heal(flow, failure)) return;
    this.#fail(flow, failure);
    if (flow.wasNegotiated) this.#announceFailure(flow, failure, true);
  }

  #onDropped(flow: Flow, given: Failure | undefined, wasAbleToConnect: boolean): void {
    const error = new ErizoError('closed', 'The server removed the stream');
    const failure = given ?? { error, origin: 'server', forgotten: true };
    // A subscription ends in good order only when its source goes, and the next message says how.
    const hasLostSource = !given && !flow.spec.sends;
    if (hasLostSource && this.#options.recovery.isPossible()) {
      flow.interrupt();
      this.#retryLater(flow);
    } else if (!this.#heal(flow, failure)) {
      this.#fail(flow, failure);
      if (!hasLostSource) this.#announceFailure(flow, failure, wasAbleToConnect);
    }
  }

  /** Returns whether the flow will try again. */
  #heal(flow: Flow, failure: Failure): boolean {
    const { recovery } = this.#options;
    const isCovered = recovery.covers(failure) || (flow.isHealing && mayPass(failure.error));
    if (!isCovered || flow.isOverdue) return false;
    flow.interrupt();
    // A publication's next request takes the place of whatever the server holds.
    if (!failure.forgotten && !flow.spec.sends) this.#releaseQuietly(flow);
    this.#retryLater(flow);
    return true;
  }

  #retryLater(flow: Flow): void {
    flow.retryLater(() => {
      this.#place(flow);
    });
  }

  #fail(flow: Flow, { error, forgotten }: Failure): void {
    this.#end(flow, error);
    if (!forgotten || flow.isHealing) this.#releaseQuietly(flow);
  }

  #announceFailure({ stream }: Flow, { error, origin }: Failure, wasAbleToConnect: boolean): void {
    const msg = error.message;
    this.#options.events.emit({ type: 'stream-failed', stream, msg, origin, wasAbleToConnect });
  }

  #end(flow: Flow, reason: ErizoError): void {
    const state = stateOf(flow.stream);
    this.#flows.delete(flow.stream);
    flow.end(reason);
    this.#options.recovery.onChange();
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
    const { controller, recovery } = this.#options;
    return this.#inTurn(flow.stream, async () => {
      const { streamId, spec } = flow;
      if (streamId === undefined) return;
      const method = spec.sends ? 'unpublish' : 'unsubscribe';
      // In a move either session may have the flow, and the other refuses.
      const former = recovery.former();
      former?.request(method, { streamId }).catch(() => undefined);
      try {
        await controller.request(method, { streamId });
      } catch (error) {
        // The server dropped the flow first, or the session is over: either way it is gone.
        if (!former && recovery.isJoined() && !hasCode(error, 'not-found', 'closed')) throw error;
        if (spec.sends) recovery.onWithdrawn(streamId);
      }
    });
  }

  #releaseQuietly(flow: Flow): void {
    this.#release(flow).catch((error: unknown) => {
      warn('Could not tell the server of a failed stream', error);
    });
  }
}
