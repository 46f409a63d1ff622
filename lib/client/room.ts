import { ErizoError } from '../protocol/errors.js';
import { PROTOCOL_VERSION, type clientApi, type StreamInfo } from '../protocol/signalling.js';
import type { LegReport } from '../protocol/stats.js';
import type { Handlers } from '../rpc/api.js';
import {
  layerCountOf,
  publisherSettings,
  subscriberSettings,
  type PublishOptions,
  type SubscribeOptions,
} from './configuration.js';
import { ConnectionPool } from './connection-pool.js';
import type { ConnectionSnapshot } from './connection.js';
import { Emitter } from './emitter.js';
import { Flows } from './flows.js';
import type { Platform } from './platform.js';
import { report, toErizoError, type Callback } from './promises.js';
import type { RoomEvents } from './room-events.js';
import { Signalling } from './signalling.js';
import { StreamMap } from './stream-map.js';
import { ErizoStream, stateOf } from './stream.js';
import { signallingUrl } from './token.js';

export interface RoomSpec {
  token: string;
}

export interface ConnectOptions {
  /** Whether streams may share a connection. Defaults to true; either end may decline. */
  singlePC?: boolean;
}

/** Under `publisher` and each subscriber's client id. */
export type StreamStats = Partial<Record<string, LegReport>>;

const DISCONNECTED = 0;
const CONNECTING = 1;
const CONNECTED = 2;

export class ErizoRoom extends Emitter<RoomEvents> {
  readonly #token: string;
  readonly #platform: Platform;
  readonly #local = new Map<number, ErizoStream>();
  readonly #remote = new Map<number, ErizoStream>();
  #signalling: Signalling | undefined;
  #session: { connections: ConnectionPool; flows: Flows } | undefined;
  #roomId: string | undefined;
  #clientId: string | undefined;
  #speakerId: number | null = null;

  /** The streams that this client publishes. */
  readonly localStreams = new StreamMap(this.#local);
  /** Every stream in the room, with a second object for each of this client's own. */
  readonly remoteStreams = new StreamMap(this.#remote);

  constructor(spec: RoomSpec, platform: Platform) {
    super();
    this.#token = spec.token;
    this.#platform = platform;
  }

  get roomID(): string | undefined {
    return this.#roomId;
  }

  /** This client's key in the result of `getStreamStats`. */
  get clientId(): string | undefined {
    return this.#clientId;
  }

  /** The entry of `remoteStreams` whose publisher is speaking, or spoke last. */
  get activeSpeaker(): ErizoStream | undefined {
    return this.#speakerId === null ? undefined : this.#remote.get(this.#speakerId);
  }

  /** 0 is disconnected, 1 connecting and 2 connected. */
  get state(): 0 | 1 | 2 {
    if (this.#session) return CONNECTED;
    return this.#signalling ? CONNECTING : DISCONNECTED;
  }

  /** Resolves with the streams that are already in the room. */
  connect(options?: ConnectOptions): Promise<ErizoStream[]> {
    return report(async () => {
      if (this.#signalling) throw new ErizoError('conflict', 'The room is already connected');
      let signalling: Signalling | undefined;
      try {
        const socket = this.#platform.createWebSocket(signallingUrl(this.#token));
        signalling = this.#signalling = new Signalling(socket, this.#handlers(), (reason) => {
          // Until the room is joined, the failed request reports the loss.
          if (this.#session) this.#leave(reason, 'unexpected-disconnection');
        });
        const singlePC = options?.singlePC !== false && this.#platform.supportsSinglePC();
        return await this.#join(signalling, singlePC);
      } catch (cause) {
        const error = toErizoError(cause, 'unavailable');
        if (this.#signalling === signalling) {
          signalling?.close(error);
          this.#signalling = undefined;
          this.emit({ type: 'room-error', message: error.message });
        }
        throw error;
      }
    });
  }

  disconnect(): Promise<void> {
    this.#leave(new ErizoError('closed', 'The room was left'), 'expected-disconnection');
    return Promise.resolve();
  }

  /** Resolves with the stream's id once it is negotiated, which is before media flows. */
  publish(
    stream: ErizoStream,
    options?: PublishOptions | Callback<number>,
    callback?: Callback<number>,
  ): Promise<number> {
    const wanted = typeof options === 'function' ? undefined : options;
    return report(
      () => {
        const state = stateOf(stream);
        const flows = this.#flows();
        if (!state.local) throw refusal('Invalid Stream');
        if (state.owner) throw new ErizoError('conflict', 'Stream already published');
        if (!state.media) throw refusal('Invalid Stream: it has no media until init() succeeds');
        if (!state.audio && !state.video) throw refusal('Invalid Stream: no audio or video');
        const layerCount = layerCountOf(wanted?.simulcast);
        state.remember(publisherSettings(wanted ?? {}));
        state.owner = {
          withdraw: () => this.unpublish(stream),
          sendAttributes: (attributes) => flows.sendAttributes(stream, attributes),
          applySettings: (changed) => flows.applySettings(stream, changed),
        };
        return flows.publish(stream, {
          sends: state.media,
          forceTurn: Boolean(wanted?.forceTurn),
          layerCount,
        });
      },
      typeof options === 'function' ? options : callback,
    );
  }

  /** Also stops the capture, as Licode does. */
  unpublish(stream: ErizoStream, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const state = stateOf(stream);
      const flows = this.#flows();
      if (!state.local || !flows.has(stream)) throw refusal('Stream not published');
      const released = flows.cancel(stream);
      state.releaseMedia();
      await released;
      return true as const;
    }, callback);
  }

  /** Resolves, after `stream-subscribed`, when the stream can be played. */
  subscribe(
    stream: ErizoStream,
    options?: SubscribeOptions | Callback<true>,
    callback?: Callback<true>,
  ): Promise<true> {
    const wanted = typeof options === 'function' ? undefined : options;
    return report(
      async () => {
        const state = stateOf(stream);
        const flows = this.#flows();
        if (state.local) throw refusal('Local copy of stream');
        if (typeof state.id !== 'number' || this.#remote.get(state.id) !== stream) {
          throw new ErizoError('not-found', 'The stream is not in this room');
        }
        if (flows.has(stream)) throw new ErizoError('conflict', 'Stream already subscribed');
        const audio = state.audio && wanted?.audio !== false;
        const video = state.video && wanted?.video !== false;
        if (!audio && !video) throw refusal('Nothing to subscribe to');
        state.remember(subscriberSettings(wanted ?? {}));
        await flows.subscribe(
          stream,
          { streamId: state.id, audio, video },
          Boolean(wanted?.forceTurn),
        );
        return true as const;
      },
      typeof options === 'function' ? options : callback,
    );
  }

  unsubscribe(stream: ErizoStream, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const { local } = stateOf(stream);
      const flows = this.#flows();
      if (local || !flows.has(stream)) throw refusal('Stream not subscribed');
      await flows.cancel(stream);
      this.emit({ type: 'stream-unsubscribed', stream });
      return true as const;
    }, callback);
  }

  /** The server's numbers for a stream of this room. The role needs the `stats` permission. */
  getStreamStats(stream: ErizoStream, callback?: Callback<StreamStats>): Promise<StreamStats> {
    return report(async () => {
      const { id: streamId } = stateOf(stream);
      const controller = this.#session && this.#signalling?.controller;
      if (!controller) throw new ErizoError('closed', 'The room is not connected');
      if (typeof streamId !== 'number') throw refusal('Stream not published');
      const { publisher, subscribers } = await controller.request('stream-stats', { streamId });
      return { ...subscribers, ...(publisher && { publisher }) };
    }, callback);
  }

  /** The open connections and the streams on each, for diagnosis. Unstable: it may change or go. */
  getConnections(): ConnectionSnapshot[] {
    return this.#session?.connections.snapshots() ?? [];
  }

  #flows(): Flows {
    if (!this.#session) throw new ErizoError('closed', 'The room is not connected');
    return this.#session.flows;
  }

  async #join(signalling: Signalling, singlePC: boolean): Promise<ErizoStream[]> {
    const { controller } = signalling;
    const platform = this.#platform;
    await signalling.opened;
    const room = await controller.request('join', {
      protocol: PROTOCOL_VERSION,
      token: this.#token,
    });
    if (this.#signalling !== signalling) throw new ErizoError('closed', 'The room was left');
    const connections = new ConnectionPool({
      platform,
      controller,
      iceServers: room.iceServers,
      onFailed: (connection, { error }) => {
        this.emit({ type: 'connection-failed', connection, message: error.message });
      },
    });
    const flows = new Flows({
      platform,
      controller,
      connections,
      events: this,
      localStreams: this.#local,
      singlePC,
    });
    this.#session = { connections, flows };
    this.#roomId = room.roomId;
    this.#clientId = room.clientId;
    this.#speakerId = room.activeSpeaker ?? null;
    const streams = room.streams.map((info) => this.#addRemote(info));
    this.emit({ type: 'room-connected', streams });
    return streams;
  }

  #leave(reason: ErizoError, message: RoomEvents['room-disconnected']['message']): void {
    const signalling = this.#signalling;
    const session = this.#session;
    if (!signalling) return;
    this.#signalling = this.#session = undefined;
    signalling.close(reason);
    session?.flows.close(reason);
    session?.connections.close();
    const streams = [...this.#remote.values()];
    this.#remote.clear();
    for (const stream of streams) this.#announceRemoval(stream);
    this.emit({ type: 'room-disconnected', message });
  }

  #addRemote(info: StreamInfo): ErizoStream {
    const stream = new ErizoStream({}, info);
    stateOf(stream).owner = {
      withdraw: () => this.unsubscribe(stream),
      applySettings: async (changed) => this.#session?.flows.applySettings(stream, changed),
    };
    this.#remote.set(info.id, stream);
    return stream;
  }

  #announceRemoval(stream: ErizoStream): void {
    stateOf(stream).views.clear(); // it may have an element and no subscription
    this.emit({ type: 'stream-removed', stream });
  }

  #handlers(): Handlers<typeof clientApi> {
    const connection = (id: string) => this.#session?.connections.get(id);
    return {
      'stream-added': ({ stream: info }) => {
        if (!this.#session || this.#remote.has(info.id)) return;
        this.emit({ type: 'stream-added', stream: this.#addRemote(info) });
      },
      'stream-removed': ({ streamId }) => {
        const stream = this.#remote.get(streamId);
        if (!stream) return;
        this.#remote.delete(streamId);
        this.#session?.flows.forget(stream, new ErizoError('not-found', 'The stream has ended'));
        this.#announceRemoval(stream);
      },
      'stream-attributes': ({ streamId, attributes }) => {
        const stream = this.#remote.get(streamId);
        if (!stream) return;
        stateOf(stream).attributes = attributes;
        stream.emit({ type: 'stream-attributes-update', stream, attrs: attributes });
      },
      'stream-muted': ({ streamId, ...muted }) => {
        const stream = this.#remote.get(streamId);
        if (!stream) return;
        stateOf(stream).mutedByPublisher = muted;
        stream.emit({ type: 'stream-muted', stream, ...muted });
      },
      'subscription-state': ({ streamId, ...received }) => {
        const stream = this.#remote.get(streamId);
        if (!stream || !this.#session?.flows.has(stream)) return;
        stateOf(stream).received = received;
        stream.emit({ type: 'stream-layer', stream, ...received });
      },
      'layers-wanted': ({ streamId, count }) => {
        const stream = this.#local.get(streamId);
        if (stream) this.#session?.flows.setWantedLayers(stream, count);
      },
      'active-speaker': ({ streamId }) => {
        this.#speakerId = streamId;
        this.emit({ type: 'active-speaker', stream: this.activeSpeaker });
      },
      'quality-level': ({ level }) => {
        this.#session?.connections.waitForRepairs(level !== 'good');
        this.emit({ type: 'quality-level', message: level });
      },
      'media-failed': ({ connectionId, mediaId, error }) => {
        const failure = {
          error: ErizoError.from(error),
          origin: 'server',
          forgotten: true,
        } as const;
        connection(connectionId)?.drop(mediaId, failure);
      },
      'connection-closed': ({ connectionId, error }) => {
        const origin = error?.code === 'connection-failed' ? 'ice-server' : 'server';
        connection(connectionId)?.close(
          error && { error: ErizoError.from(error), origin, forgotten: true },
        );
      },
      candidate: ({ connectionId, candidate }) => {
        connection(connectionId)?.addRemoteCandidate(candidate);
      },
    };
  }
}

function refusal(message: string): ErizoError {
  return new ErizoError('bad-request', message);
}
