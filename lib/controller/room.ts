import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Admission } from '../protocol/nuve.js';
import type { RoomEvent } from '../protocol/room-events.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { RESTORE_TIMEOUT_MS, type Attributes, type StreamInfo } from '../protocol/signalling.js';
import { Throttle } from '../rpc/throttle.js';
import { ActiveSpeaker } from './active-speaker.js';
import { Audience } from './audience.js';
import { bytesOf } from './budget.js';
import type { Member } from './member.js';
import { PeerLinks } from './peer-links.js';
import type { Recordings } from './recordings.js';
import { SerialQueue } from './serial-queue.js';
import { requireSpace } from './stream-limits.js';
import {
  ID_LIMIT,
  isVisibleTo,
  kindsOf,
  noSuchStream,
  type Claim,
  type RoomStream,
  type Route,
  type StreamDescription,
} from './stream.js';

/** Everyone hears of a mute, so quicker changes are merged. */
const MUTE_INTERVAL_MS = 250;
const UNMUTED = { audio: false, video: false };

export interface RoomListener {
  onRouteEnded: (route: Route) => void;
  onRestored: () => void;
  onEvent: (event: RoomEvent) => void;
  recordings: Pick<Recordings, 'onStreamChanged' | 'onStreamRemoved' | 'onStreamReturned'>;
}

/**
 * A room's streams. Each is reserved, announced and removed. In between it may be interrupted, and
 * is then reserved and announced again.
 */
export class Room {
  readonly audience: Audience;
  readonly links = new PeerLinks();
  /** One at a time, so that the policy sees where the stream before went. */
  readonly placements = new SerialQueue();
  readonly #listener: RoomListener;
  readonly #streams = new Map<number, RoomStream>();
  readonly #speaker = new ActiveSpeaker((streamId) => {
    this.audience.tell('active-speaker', { streamId });
  });

  constructor(
    readonly id: string,
    readonly options: Admission['room'],
    listener: RoomListener,
  ) {
    this.#listener = listener;
    this.audience = new Audience(id, options, listener.onEvent);
  }

  get isPeerToPeer(): boolean {
    return this.options.p2p ?? false;
  }

  /** Oldest first. */
  get members(): ReadonlySet<Member> {
    return this.audience.members;
  }

  /** Oldest first. */
  get streams(): RoomStream[] {
    return [...this.#streams.values()];
  }

  get activeSpeaker(): number | null {
    return this.#speaker.streamId;
  }

  get erizoIds(): Set<string> {
    return new Set(this.streams.flatMap(({ route }) => route?.erizoId ?? []));
  }

  /** Whether such a stream's media passes through the server. */
  routes(stream: StreamDescription): boolean {
    return kindsOf(stream).length > 0 && !this.isPeerToPeer;
  }

  streamsVisibleTo(viewer: Pick<Member, 'recovers'>): StreamInfo[] {
    return this.streams.filter((stream) => isVisibleTo(stream, viewer)).map(({ info }) => info);
  }

  find(streamId: number): RoomStream | undefined {
    return this.#streams.get(streamId);
  }

  /** The stream, if this client can know of it. */
  get(streamId: number, asker: Member): RoomStream {
    const stream = this.#streams.get(streamId);
    if (stream && (isVisibleTo(stream, asker) || stream.owner === asker)) return stream;
    throw noSuchStream(streamId);
  }

  /** Throws `limit` unless there is space for the stream. */
  requireSpace({ owner, description, restoredId }: Claim): void {
    requireSpace(this.#streamsBut(restoredId), owner, description.attributes);
  }

  /** If the room still has a stream with the claim's id, it must be interrupted. */
  reserve(claim: Claim, route: Route | undefined): RoomStream {
    this.requireSpace(claim);
    const { restoredId: id = this.#unusedId(), description } = claim;
    const stream = this.#streams.get(id) ?? this.#add(id, claim);
    if (!isDeepStrictEqual(stream.info.attributes, description.attributes)) {
      this.setAttributes(stream, description.attributes);
    }
    clearTimeout(stream.expiry);
    stream.expiry = undefined;
    stream.route = route;
    return stream;
  }

  /** The stream can be subscribed to, for the first time or again. */
  announce(streamId: number): void {
    const stream = this.#streams.get(streamId);
    if (!stream || stream.expiry) return;
    if (stream.info.interrupted) {
      delete stream.info.interrupted;
      this.audience.onRestored(stream);
      this.#listener.onRestored();
      this.#listener.recordings.onStreamChanged(stream);
    } else if (!stream.isAnnounced) {
      stream.isAnnounced = true;
      this.audience.onAdded(stream);
      if (stream.hasReturned && stream.route)
        this.#listener.recordings.onStreamReturned(this, stream);
    }
  }

  /** The reply is what tells a publisher that the stream is its own. */
  announceAfterReply({ info }: RoomStream): void {
    setImmediate(() => {
      this.announce(info.id);
    });
  }

  setAttributes(stream: RoomStream, attributes: Attributes): void {
    const { info, owner } = stream;
    requireSpace(this.#streamsBut(info.id), owner, attributes);
    info.attributes = attributes;
    stream.attributeBytes = bytesOf(attributes);
    this.audience.tell('stream-attributes', { streamId: info.id, attributes }, stream);
  }

  /** Takes note of settings that the stream's ErizoJS has accepted. */
  applySettings(stream: RoomStream, settings: PublicationSettings): void {
    const { info } = stream;
    if (!this.#holds(stream)) return;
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
    if (!stream?.isAnnounced || stream.info.interrupted || stream.info.muted?.audio) return;
    this.#speaker.hear(streamId, level);
  }

  /** The stream has lost its media. It stays for a while if its owner can restore it. */
  interrupt(stream: RoomStream): void {
    if (!this.#holds(stream) || stream.expiry) return;
    if (!stream.isAnnounced || !stream.owner.recovers) {
      this.remove(stream);
      return;
    }
    this.#stopMedia(stream);
    for (const member of stream.subscriptions.keys()) this.dropMedia(stream, member);
    stream.expiry = setTimeout(() => {
      this.remove(stream);
    }, RESTORE_TIMEOUT_MS);
    if (stream.info.interrupted) return;
    stream.info.interrupted = true;
    this.audience.onInterrupted(stream);
    this.#listener.recordings.onStreamChanged(stream);
  }

  /** Its ErizoJS has refused or dropped it. After a failed restore, the owner may try again. */
  abandon(stream: RoomStream): void {
    if (stream.info.interrupted) this.interrupt(stream);
    else this.remove(stream);
  }

  remove(stream: RoomStream): void {
    if (!this.#holds(stream)) return;
    this.#streams.delete(stream.info.id);
    clearTimeout(stream.expiry);
    stream.muteNotices.cancel();
    this.#stopMedia(stream);
    for (const member of stream.subscriptions.keys()) this.unsubscribe(stream, member);
    if (stream.isAnnounced) this.audience.onRemoved(stream);
    this.#listener.recordings.onStreamRemoved(stream);
  }

  unsubscribe({ subscriptions }: RoomStream, member: Member): void {
    const link = subscriptions.get(member)?.link;
    subscriptions.delete(member);
    if (link) this.links.close(link);
  }

  /** Ends a subscription, but for the data of a member who will subscribe again. */
  dropMedia(stream: RoomStream, member: Member): void {
    const keepsData = member.recovers && stream.subscriptions.get(member)?.data;
    const link = stream.subscriptions.get(member)?.link;
    if (link) this.links.close(link);
    if (keepsData) stream.subscriptions.set(member, { member, data: true });
    else stream.subscriptions.delete(member);
  }

  #add(id: number, { owner, description, restoredId }: Claim): RoomStream {
    const info: StreamInfo = { id, ...description };
    const stream: RoomStream = {
      info,
      owner,
      route: undefined,
      subscriptions: new Map(),
      muteNotices: new Throttle(MUTE_INTERVAL_MS, () => {
        this.audience.tell('stream-muted', { streamId: id, ...(info.muted ?? UNMUTED) }, stream);
      }),
      maxVideoBW: 0,
      attributeBytes: bytesOf(description.attributes),
      isAnnounced: false,
      hasReturned: restoredId !== undefined,
    };
    this.#streams.set(id, stream);
    return stream;
  }

  #stopMedia(stream: RoomStream): void {
    this.#speaker.forget(stream.info.id);
    if (stream.route) this.#listener.onRouteEnded(stream.route);
    stream.route = stream.place = undefined;
  }

  /** False once it is removed, even if its id is back. */
  #holds(stream: RoomStream): boolean {
    return this.#streams.get(stream.info.id) === stream;
  }

  #streamsBut(streamId: number | undefined): RoomStream[] {
    return this.streams.filter(({ info }) => info.id !== streamId);
  }

  #unusedId(): number {
    let id: number;
    do id = randomInt(1, ID_LIMIT);
    while (this.#streams.has(id));
    return id;
  }
}
