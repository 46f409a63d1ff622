import { randomInt } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import type { RoomOptions } from '../protocol/nuve.js';
import type { PublicationSettings } from '../protocol/settings.js';
import type { Attributes, ClientApi, StreamInfo } from '../protocol/signalling.js';
import type { NotificationName, Params, Remote } from '../rpc/api.js';
import { Throttle } from '../rpc/throttle.js';
import { ActiveSpeaker } from './active-speaker.js';
import { SerialQueue } from './serial-queue.js';

/** The widest range that randomInt draws from. */
const STREAM_ID_LIMIT = 2 ** 48;

// Together these keep the reply to a join well under what a socket may have unsent.
const MAX_STREAMS = 4096;
const MAX_ATTRIBUTE_KIB = 4096;
// And these keep one client from using them up.
const MAX_STREAMS_PER_CLIENT = 64;
const MAX_ATTRIBUTE_KIB_PER_CLIENT = 256;

/** Everyone hears of a mute, so quicker changes are merged. */
const MUTE_INTERVAL_MS = 250;
const UNMUTED = { audio: false, video: false };

export type StreamDescription = Omit<StreamInfo, 'id' | 'muted'>;

export const bytesOf = (attributes: Attributes) => Buffer.byteLength(JSON.stringify(attributes));

export interface RoomStream {
  readonly info: StreamInfo;
  readonly ownerId: string;
  readonly erizoId: string;
  /** False if it, and each subscription to it, must have a connection of its own. */
  readonly allowsSinglePC: boolean;
  readonly muteNotices: Throttle;
  /** In force, in kbit/s; 0 for none. */
  maxVideoBW: number;
  attributeBytes: number;
  /** Until then only its owner knows of it. */
  isAnnounced: boolean;
}

/** Who is in a room and what they publish. It tells everyone of each change. */
export class Room {
  /** By client id. */
  readonly members = new Map<string, Remote<ClientApi>>();
  /** One at a time, so that the policy sees where the stream before went. */
  readonly placements = new SerialQueue();
  readonly #onRemoved: (stream: RoomStream) => void;
  readonly #streams = new Map<number, RoomStream>();
  readonly #speaker = new ActiveSpeaker((streamId) => {
    this.#broadcast('active-speaker', { streamId });
  });

  constructor(
    readonly id: string,
    readonly options: RoomOptions,
    onRemoved: (stream: RoomStream) => void,
  ) {
    this.#onRemoved = onRemoved;
  }

  get announcedStreams(): StreamInfo[] {
    return [...this.#streams.values()].filter((s) => s.isAnnounced).map(({ info }) => info);
  }

  get activeSpeaker(): number | null {
    return this.#speaker.streamId;
  }

  get erizoIds(): Set<string> {
    return new Set([...this.#streams.values()].map(({ erizoId }) => erizoId));
  }

  find(streamId: number): RoomStream | undefined {
    return this.#streams.get(streamId);
  }

  /** The stream, if this client can know of it. */
  get(streamId: number, clientId: string): RoomStream {
    const stream = this.#streams.get(streamId);
    if (stream && (stream.isAnnounced || stream.ownerId === clientId)) return stream;
    throw new ErizoError('not-found', `Stream ${String(streamId)} does not exist`);
  }

  /** Throws `limit` unless there is space for a stream with these attributes. */
  requireSpace(ownerId: string, attributes: Attributes, replaced?: RoomStream): void {
    const others = [...this.#streams.values()].filter((stream) => stream !== replaced);
    const own = others.filter((stream) => stream.ownerId === ownerId);
    const bytes = bytesOf(attributes);
    for (const [holder, streams, maxStreams, maxKib] of [
      ['A client', own, MAX_STREAMS_PER_CLIENT, MAX_ATTRIBUTE_KIB_PER_CLIENT],
      ['A room', others, MAX_STREAMS, MAX_ATTRIBUTE_KIB],
    ] as const) {
      if (streams.length >= maxStreams) {
        throw new ErizoError('limit', `${holder} can have at most ${String(maxStreams)} streams`);
      }
      if (streams.reduce((sum, stream) => sum + stream.attributeBytes, bytes) > maxKib * 1024) {
        throw new ErizoError(
          'limit',
          `${holder} can have at most ${String(maxKib)} KiB of attributes`,
        );
      }
    }
  }

  reserve(
    description: StreamDescription,
    place: Pick<RoomStream, 'ownerId' | 'erizoId' | 'allowsSinglePC'>,
  ): RoomStream {
    this.requireSpace(place.ownerId, description.attributes);
    let id: number;
    do id = randomInt(1, STREAM_ID_LIMIT);
    while (this.#streams.has(id));
    const attributeBytes = bytesOf(description.attributes);
    const info: StreamInfo = { id, ...description };
    const muteNotices = new Throttle(MUTE_INTERVAL_MS, () => {
      this.#broadcast('stream-muted', { streamId: id, ...(info.muted ?? UNMUTED) });
    });
    const stream = {
      info,
      ...place,
      muteNotices,
      maxVideoBW: 0,
      attributeBytes,
      isAnnounced: false,
    };
    this.#streams.set(id, stream);
    return stream;
  }

  announce(streamId: number): void {
    const stream = this.#streams.get(streamId);
    if (!stream || stream.isAnnounced) return;
    stream.isAnnounced = true;
    this.#broadcast('stream-added', { stream: stream.info });
  }

  setAttributes(stream: RoomStream, attributes: Attributes): void {
    this.requireSpace(stream.ownerId, attributes, stream);
    stream.info.attributes = attributes;
    stream.attributeBytes = bytesOf(attributes);
    if (!stream.isAnnounced) return;
    this.#broadcast('stream-attributes', { streamId: stream.info.id, attributes });
  }

  /** Takes note of settings that the stream's ErizoJS has accepted. */
  applySettings(stream: RoomStream, settings: PublicationSettings): void {
    const { info } = stream;
    if (!this.#streams.has(info.id)) return;
    stream.maxVideoBW = settings.maxVideoBW ?? stream.maxVideoBW;
    const before = info.muted ?? UNMUTED;
    const { muteAudio: audio = before.audio, muteVideo: video = before.video } = settings;
    if (audio === before.audio && video === before.video) return;
    info.muted = audio || video ? { audio, video } : undefined;
    if (audio) this.#speaker.forget(info.id);
    if (stream.isAnnounced) stream.muteNotices.request();
  }

  onAudioLevel(streamId: number, level: number): void {
    const stream = this.#streams.get(streamId);
    if (stream?.isAnnounced && !stream.info.muted?.audio) this.#speaker.hear(streamId, level);
  }

  remove(streamId: number): void {
    const stream = this.#streams.get(streamId);
    if (!stream) return;
    this.#streams.delete(streamId);
    stream.muteNotices.cancel();
    this.#speaker.forget(streamId);
    this.#onRemoved(stream);
    if (stream.isAnnounced) this.#broadcast('stream-removed', { streamId });
  }

  removeAll(matches: (stream: RoomStream) => boolean): void {
    for (const [id, stream] of this.#streams) if (matches(stream)) this.remove(id);
  }

  #broadcast<Name extends NotificationName<ClientApi>>(
    method: Name,
    params: Params<ClientApi, Name>,
  ): void {
    for (const member of this.members.values()) member.notify(method, params);
  }
}
