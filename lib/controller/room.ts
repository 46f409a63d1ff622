import { randomInt } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import { MediaKind } from '../protocol/media.js';
import type { Admission } from '../protocol/nuve.js';
import type { RoomEvent } from '../protocol/room-events.js';
import type { PublicationSettings } from '../protocol/settings.js';
import type { Attributes, ClientApi, Placement, StreamInfo } from '../protocol/signalling.js';
import type { NotificationName, Params } from '../rpc/api.js';
import { Throttle } from '../rpc/throttle.js';
import { ActiveSpeaker } from './active-speaker.js';
import { bytesOf } from './budget.js';
import type { Member } from './member.js';
import { PeerLinks, type PeerLink } from './peer-links.js';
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

/** Where a stream's media passes through the server. */
export interface Route {
  readonly erizoId: string;
  /** False if the stream, and each subscription to it, must have a connection of its own. */
  readonly allowsSinglePC: boolean;
}

/** With neither `place` nor `link`, it is to data alone. */
export interface RoomSubscription {
  readonly member: Member;
  readonly data: boolean;
  readonly place?: Pick<Placement, 'connectionId' | 'mediaId'>;
  readonly link?: PeerLink;
}

export interface RoomStream {
  readonly info: StreamInfo;
  readonly owner: Member;
  /** None for data alone, or in a peer-to-peer room. */
  readonly route: Route | undefined;
  readonly subscriptions: Map<Member, RoomSubscription>;
  readonly muteNotices: Throttle;
  /** In force, in kbit/s; 0 for none. */
  maxVideoBW: number;
  attributeBytes: number;
  /** Until then only its owner knows of it. */
  isAnnounced: boolean;
}

export interface RoomListener {
  onRouteEnded: (route: Route) => void;
  onEvent: (event: RoomEvent) => void;
}

export const kindsOf = (has: Record<MediaKind, boolean>) =>
  MediaKind.options.filter((kind) => has[kind]);

/** The refusal of something that needs the stream's media to pass through the server. */
export function notRouted({ info }: RoomStream, action: string): ErizoError {
  const stream = kindsOf(info).length > 0 ? 'a peer-to-peer stream' : 'a data-only stream';
  return new ErizoError('bad-request', `The server cannot ${action} ${stream}`);
}

/** Who is in a room and what they publish. It tells everyone of each change. */
export class Room {
  readonly links = new PeerLinks();
  /** One at a time, so that the policy sees where the stream before went. */
  readonly placements = new SerialQueue();
  readonly #listener: RoomListener;
  readonly #members = new Set<Member>();
  readonly #streams = new Map<number, RoomStream>();
  readonly #speaker = new ActiveSpeaker((streamId) => {
    this.#broadcast('active-speaker', { streamId });
  });

  constructor(
    readonly id: string,
    readonly options: Admission['room'],
    listener: RoomListener,
  ) {
    this.#listener = listener;
  }

  get isPeerToPeer(): boolean {
    return this.options.p2p ?? false;
  }

  /** Oldest first. */
  get members(): ReadonlySet<Member> {
    return this.#members;
  }

  get announcedStreams(): StreamInfo[] {
    return [...this.#streams.values()].filter((s) => s.isAnnounced).map(({ info }) => info);
  }

  get activeSpeaker(): number | null {
    return this.#speaker.streamId;
  }

  get erizoIds(): Set<string> {
    return new Set([...this.#streams.values()].flatMap(({ route }) => route?.erizoId ?? []));
  }

  enter(member: Member): void {
    if (this.#members.size === 0) this.#report('room-started');
    this.#members.add(member);
    this.#report('user-joined', member);
  }

  leave(member: Member): void {
    this.#members.delete(member);
    this.#report('user-left', member);
    if (this.#members.size === 0) this.#report('room-finished');
  }

  find(streamId: number): RoomStream | undefined {
    return this.#streams.get(streamId);
  }

  /** The stream, if this client can know of it. */
  get(streamId: number, asker: Member): RoomStream {
    const stream = this.#streams.get(streamId);
    if (stream && (stream.isAnnounced || stream.owner === asker)) return stream;
    throw new ErizoError('not-found', `Stream ${String(streamId)} does not exist`);
  }

  /** Throws `limit` unless there is space for a stream with these attributes. */
  requireSpace(owner: Member, attributes: Attributes, replaced?: RoomStream): void {
    const others = [...this.#streams.values()].filter((stream) => stream !== replaced);
    const own = others.filter((stream) => stream.owner === owner);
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

  reserve<Way extends Route | undefined>(
    description: StreamDescription,
    owner: Member,
    route: Way,
  ): RoomStream & { route: Way } {
    this.requireSpace(owner, description.attributes);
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
      owner,
      route,
      subscriptions: new Map<Member, RoomSubscription>(),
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
    this.#report('stream-published', stream.owner, stream.info);
  }

  setAttributes(stream: RoomStream, attributes: Attributes): void {
    this.requireSpace(stream.owner, attributes, stream);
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
    for (const member of stream.subscriptions.keys()) this.unsubscribe(stream, member);
    if (stream.route) this.#listener.onRouteEnded(stream.route);
    if (!stream.isAnnounced) return;
    this.#broadcast('stream-removed', { streamId });
    this.#report('stream-unpublished', stream.owner, stream.info);
  }

  removeAll(matches: (stream: RoomStream) => boolean): void {
    for (const [id, stream] of this.#streams) if (matches(stream)) this.remove(id);
  }

  unsubscribe({ subscriptions }: RoomStream, member: Member): void {
    const link = subscriptions.get(member)?.link;
    subscriptions.delete(member);
    if (link) this.links.close(link);
  }

  unsubscribeAll(member: Member, matches: (subscription: RoomSubscription) => boolean): void {
    for (const stream of this.#streams.values()) {
      const subscription = stream.subscriptions.get(member);
      if (subscription && matches(subscription)) this.unsubscribe(stream, member);
    }
  }

  #report(type: RoomEvent['type'], member?: Member, info?: StreamInfo): void {
    const { name: roomName, serviceId } = this.options;
    const event: RoomEvent = { type, roomId: this.id, serviceId, roomName };
    if (member) event.user = { clientId: member.id, name: member.username, role: member.role };
    if (info) {
      const { id, audio, video, screen, data, attributes } = info;
      event.stream = { id, audio, video, screen, data, attributes };
    }
    this.#listener.onEvent(event);
  }

  #broadcast<Name extends NotificationName<ClientApi>>(
    method: Name,
    params: Params<ClientApi, Name>,
  ): void {
    for (const { client } of this.#members) client.notify(method, params);
  }
}
