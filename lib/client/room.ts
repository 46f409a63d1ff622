import type { IceServer } from '../protocol/connection.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import { ClientSettings } from '../protocol/settings.js';
import type { LegReport } from '../protocol/stats.js';
import {
  encoderLimits,
  layerCountOf,
  publisherSettings,
  subscriberSettings,
  type PublishOptions,
  type SubscribeOptions,
} from './configuration.js';
import type { ConnectionSnapshot } from './connection.js';
import { Emitter } from './emitter.js';
import { callApplication, warnNoEffect } from './log.js';
import { notificationHandlers } from './notifications.js';
import type { Platform } from './platform.js';
import { hasCode, report, toErizoError, type Callback } from './promises.js';
import { sourceOf, startRecording, stopRecording } from './recordings.js';
import type { RoomEvents } from './room-events.js';
import { warnOfIgnoredOptions, warnOfServerOptions } from './room-options.js';
import { ServerLink, type Joined } from './server-link.js';
import { Session } from './session.js';
import { StreamMap } from './stream-map.js';
import { stateOf, type ErizoStream } from './stream.js';
import { signallingUrl } from './token.js';

export interface RoomSpec {
  token: string;
  /** A connection that fails is then replaced, with no try at restarting its ICE. */
  disableIceRestart?: boolean;
}

export interface ConnectOptions {
  /** Whether streams may share a connection. Defaults to true; either end may decline. */
  singlePC?: boolean;
  /** Has no effect: see `priorityLevel`. */
  streamPriorityStrategy?: string;
}

/** Under `publisher` and each subscriber's client id. */
export type StreamStats = Partial<Record<string, LegReport>>;

const DISCONNECTED = 0;
const CONNECTING = 1;
const CONNECTED = 2;

export class ErizoRoom extends Emitter<RoomEvents> {
  readonly #token: string;
  readonly #platform: Platform;
  readonly #restartsIce: boolean;
  readonly #local = new Map<number, ErizoStream>();
  readonly #remote = new Map<number, ErizoStream>();
  #server: ServerLink | undefined;
  #session: Session | undefined;
  /** It outlasts the session, for listeners to `room-disconnected`. */
  #joined: Pick<Joined, 'roomId' | 'clientId' | 'p2p' | 'iceServers'> | undefined;

  /** The streams that this client publishes. */
  readonly localStreams = new StreamMap(this.#local);
  /** Every stream in the room, with a second object for each of this client's own. */
  readonly remoteStreams = new StreamMap(this.#remote);

  constructor(spec: RoomSpec, platform: Platform) {
    super();
    this.#token = spec.token;
    this.#platform = platform;
    this.#restartsIce = !spec.disableIceRestart;
  }

  get roomID(): string | undefined {
    return this.#joined?.roomId;
  }

  /** This client's key in the result of `getStreamStats`. */
  get clientId(): string | undefined {
    return this.#joined?.clientId;
  }

  /** Whether media goes straight from each publisher to each subscriber. Known once connected. */
  get p2p(): boolean {
    return this.#joined?.p2p ?? false;
  }

  /** The STUN and TURN servers that the server named. */
  get iceServers(): IceServer[] {
    return this.#joined?.iceServers ?? [];
  }

  /** The entry of `remoteStreams` whose publisher is speaking, or spoke last. */
  get activeSpeaker(): ErizoStream | undefined {
    const speakerId = this.#session?.speakerId;
    return speakerId ? this.#remote.get(speakerId) : undefined;
  }

  /** 0 is disconnected, 1 connecting and 2 connected, which it stays while reconnecting. */
  get state(): 0 | 1 | 2 {
    if (this.#session) return CONNECTED;
    return this.#server ? CONNECTING : DISCONNECTED;
  }

  /** Resolves with the streams that are already in the room. */
  connect(options?: ConnectOptions): Promise<ErizoStream[]> {
    return report(async () => {
      if (this.#server) throw new ErizoError('conflict', 'The room is already connected');
      if (options?.streamPriorityStrategy) warnNoEffect('streamPriorityStrategy');
      const singlePC = options?.singlePC !== false && this.#platform.supportsSinglePC();
      let server: ServerLink | undefined;
      let streams: ErizoStream[] = [];
      try {
        server = this.#server = this.#link((joined, link) => {
          streams = this.#enter(link, joined, singlePC);
        });
        await server.join(this.#token);
        return streams;
      } catch (cause) {
        const error = toErizoError(cause, 'unavailable');
        if (this.#server === server) {
          server?.close(error);
          this.#server = undefined;
          this.emit({ type: 'room-error', message: error.message });
        }
        throw error;
      }
    });
  }

  /** Also stops the capture of each published stream, as Licode does. */
  disconnect(): Promise<void> {
    this.#hangUp(new ErizoError('closed', 'The room was left'), {
      message: 'expected-disconnection',
    });
    return Promise.resolve();
  }

  /** Resolves with the stream's id once it is negotiated, which is before media flows. */
  publish(
    stream: ErizoStream,
    options?: PublishOptions | Callback<number>,
    callback?: Callback<number>,
  ): Promise<number> {
    const wanted = (typeof options === 'function' ? undefined : options) ?? {};
    return report(
      () => {
        const state = stateOf(stream);
        const session = this.#current();
        const hasMedia = state.audio || state.video;
        if (!state.local) throw refusal('Invalid Stream');
        if (state.owner) throw new ErizoError('conflict', 'Stream already published');
        const source = sourceOf(stream);
        if (hasMedia && !state.media && !source) {
          throw refusal('Invalid Stream: it has no media until init() succeeds');
        }
        if (!hasMedia && !state.data) throw refusal('Invalid Stream: no audio, video or data');
        const layerCount = layerCountOf(wanted.simulcast);
        const { spatialLayerBitrates, maxAudioBW } = encoderLimits(wanted);
        state.remember(publisherSettings(wanted));
        Object.assign(state.layerBitrates, spatialLayerBitrates);
        state.maxAudioBW = maxAudioBW ?? state.maxAudioBW;
        this.#warnOfOptions(wanted);
        state.owner = session.ownerOf(stream);
        const { audio, video } = state;
        const forceTurn = Boolean(wanted.forceTurn);
        const spec = { sends: true, audio, video, forceTurn, layerCount, source };
        return session.flows.start(stream, spec);
      },
      typeof options === 'function' ? options : callback,
      licodeText,
    );
  }

  /** Also stops the capture, as Licode does. */
  unpublish(stream: ErizoStream, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const state = stateOf(stream);
      const { flows } = this.#current();
      if (!state.local || !flows.has(stream)) throw refusal('Stream not published');
      const released = flows.cancel(stream);
      state.releaseMedia();
      await released;
      return true as const;
    }, callback);
  }

  /** Resolves when the stream can be played: after the callback, and then `stream-subscribed`. */
  subscribe(
    stream: ErizoStream,
    options?: SubscribeOptions | Callback<true>,
    callback?: Callback<true>,
  ): Promise<true> {
    const wanted = (typeof options === 'function' ? undefined : options) ?? {};
    const done = typeof options === 'function' ? options : callback;
    const onReady = () => {
      callApplication(() => done?.(true));
    };
    return report(
      async () => {
        const state = stateOf(stream);
        const { flows } = this.#current();
        if (state.local) throw refusal('Local copy of stream');
        if (typeof state.id !== 'number' || this.#remote.get(state.id) !== stream) {
          throw new ErizoError('not-found', 'The stream is not in this room');
        }
        if (flows.has(stream)) throw new ErizoError('conflict', 'Stream already subscribed');
        const mediaByDefault = !this.#platform.lacksWebRtc?.();
        const wants = (option: unknown) => Boolean(option ?? mediaByDefault);
        const audio = state.audio && wants(wanted.audio);
        const video = state.video && wants(wanted.video);
        const data = state.data && wanted.data !== false;
        if (!audio && !video && !data) throw refusal('Nothing to subscribe to');
        state.remember(subscriberSettings(wanted));
        this.#warnOfOptions(wanted);
        const forceTurn = Boolean(wanted.forceTurn);
        await flows.start(stream, { sends: false, audio, video, data, forceTurn, onReady });
        return true as const;
      },
      (result, error) => {
        if (!result) done?.(undefined, error);
      },
      licodeText,
    );
  }

  unsubscribe(stream: ErizoStream, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const { local } = stateOf(stream);
      const { flows } = this.#current();
      if (local || !flows.has(stream)) throw refusal('Stream not subscribed');
      await flows.cancel(stream);
      this.emit({ type: 'stream-unsubscribed', stream });
      return true as const;
    }, callback);
  }

  /** Has the server record any stream of the room, and resolves with the recording's id. */
  startRecording(stream: ErizoStream, callback?: Callback<number>): Promise<number> {
    return report(() => startRecording(this.#current(), stream), callback, licodeText);
  }

  /** Resolves once the file is whole. */
  stopRecording(recordingId: number | string, callback?: Callback<true>): Promise<true> {
    return report(() => stopRecording(this.#current(), recordingId), callback, licodeText);
  }

  /** The server's numbers for a stream of this room. The role needs the `stats` permission. */
  getStreamStats(stream: ErizoStream, callback?: Callback<StreamStats>): Promise<StreamStats> {
    return report(
      async () => {
        const { id: streamId } = stateOf(stream);
        const { controller } = this.#current().server;
        if (typeof streamId !== 'number') throw refusal('Stream not published');
        const { publisher, subscribers } = await controller.request('stream-stats', { streamId });
        return { ...subscribers, ...(publisher && { publisher }) };
      },
      callback,
      licodeText,
    );
  }

  /** The entries of `remoteStreams` whose attribute `name` is strictly equal to `value`. */
  getStreamsByAttribute(name: string, value: unknown): ErizoStream[] {
    return [...this.#remote.values()].filter((stream) => stream.getAttributes()[name] === value);
  }

  /** Has the server probe the downlink up to this many bit/s, ahead of need. 0 stops that. */
  setConnectionTargetBandwidth(targetBandwidth: number, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const session = this.#current();
      await session.updateClient(check(ClientSettings, { targetBandwidth }, 'Invalid bandwidth'));
      return true as const;
    }, callback);
  }

  /** Has no effect: see `priorityLevel`. */
  setStreamPriorityStrategy(strategyId: string): Promise<void> {
    if (strategyId) warnNoEffect('streamPriorityStrategy');
    return Promise.resolve();
  }

  /** The open connections and the streams on each, for diagnosis. Unstable: it may change or go. */
  getConnections(): ConnectionSnapshot[] {
    const session = this.#session;
    return session ? [...session.connections.snapshots(), ...session.links.snapshots()] : [];
  }

  #current(): Session {
    if (!this.#session) throw new ErizoError('closed', 'The room is not connected');
    return this.#session;
  }

  #warnOfOptions(options: PublishOptions | SubscribeOptions): void {
    warnOfIgnoredOptions(options);
    if (this.p2p) warnOfServerOptions(options);
  }

  #link(onFirstJoined: (joined: Joined, server: ServerLink) => void): ServerLink {
    const server: ServerLink = new ServerLink({
      platform: this.#platform,
      url: signallingUrl(this.#token),
      handlers: (isFormer) => notificationHandlers(() => this.#session, isFormer),
      onJoined: (joined, former) => {
        const { roomId, clientId, p2p, iceServers } = joined;
        this.#joined = { roomId, clientId, p2p, iceServers };
        if (this.#session) this.#session.onRejoined(joined, former);
        else onFirstJoined(joined, server);
      },
      onFormerEnded: () => this.#session?.onFormerEnded(),
      onInterrupted: (why) => this.#session?.outage.begin(why),
      onResumed: () => this.#session?.outage.review(),
      onLost: (reason) => {
        this.#leave(reason, { message: 'unexpected-disconnection' });
      },
    });
    return server;
  }

  #enter(server: ServerLink, joined: Joined, singlePC: boolean): ErizoStream[] {
    const session = new Session({
      room: this,
      platform: this.#platform,
      server,
      restartsIce: this.#restartsIce,
      local: this.#local,
      remote: this.#remote,
      singlePC,
      joined,
      onEvicted: (reason) => {
        const error = new ErizoError('closed', `The server ended the session: ${reason}`);
        this.#hangUp(error, { message: 'unexpected-disconnection', reason });
      },
    });
    this.#session = session;
    const streams = joined.streams.map((info) => session.remote.add(info));
    this.emit({ type: 'room-connected', streams });
    return streams;
  }

  /** A lost server does not come here: it leaves the captures on, to be published again. */
  #hangUp(error: ErizoError, why: RoomEvents['room-disconnected']): void {
    for (const stream of this.#session?.flows.publications ?? []) stateOf(stream).releaseMedia();
    this.#leave(error, why);
  }

  #leave(error: ErizoError, why: RoomEvents['room-disconnected']): void {
    const server = this.#server;
    const session = this.#session;
    if (!server) return;
    this.#server = this.#session = undefined;
    server.close(error);
    session?.close(error);
    this.emit({ type: 'room-disconnected', ...why });
  }
}

/** Licode's applications compare a callback's text. The promise's error names the role. */
function licodeText(error: unknown): string {
  return hasCode(error, 'unauthorized') ? 'Unauthorized' : messageOf(error);
}

function refusal(message: string): ErizoError {
  return new ErizoError('bad-request', message);
}
