import { isDeepStrictEqual } from 'node:util';
import type { Admission } from '../protocol/nuve.js';
import type { RoomEvent } from '../protocol/room-events.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { RESTORE_TIMEOUT_MS, type Attributes, type StreamInfo } from '../protocol/signalling.js';
import { Throttle } from '../rpc/throttle.js';
import { ActiveSpeaker } from './active-speaker.js';
import { Audience } from './audience.js';
import { bytesOf } from './budget.js';
import type { Mirror } from './cluster/mirror.js';
import type { Member } from './member.js';
import { PeerLinks } from './peer-links.js';
import type { Recordings } from './recordings.js';
import { SerialQueue } from './serial-queue.js';
import { StreamTable } from './stream-table.js';
import {
  isAudible,
  kindsOf,
  mutesOf,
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
 * is then reserved and announced again. In a cluster, those of other nodes are among them.
 */
export class Room extends StreamTable {
  readonly audience: Audience;
  readonly links = new PeerLinks();
  /** One at a time, so that the policy sees where the stream before went. */
  readonly placements = new SerialQueue();
  readonly speaker = new ActiveSpeaker((streamId) => {
    this.audience.tell('active-speaker', { streamId });
    this.mirror?.speaker.onChanged(streamId);
  });
  /** In a cluster. */
  mirror: Mirror | undefined;
  readonly #listener: RoomListener;

  constructor(
    readonly id: string,
    public options: Admission['room'],
    listener: RoomListener,
  ) {
    super();
    this.#listener = listener;
    this.audience = new Audience(id, options, listener.onEvent);
  }

  get isPeerToPeer(): boolean {
    return this.options.p2p ?? false;
  }

  /** Those at this node, oldest first. */
  get members(): ReadonlySet<Member> {
    return this.audience.members;
  }

  /** Its clients at all nodes. */
  get size(): number {
    return (this.mirror?.clientCounts ?? []).reduce((sum, n) => sum + n, this.members.size);
  }

  get erizoIds(): Set<string> {
    return new Set(this.ownStreams.flatMap(({ route }) => route?.erizoId ?? []));
  }

  /** `isNew` is false for a client that comes from another node. */
  enter(member: Member, isNew: boolean): void {
    if (!this.mirror && this.members.size === 0) this.audience.report('room-started');
    this.audience.add(member);
    if (isNew) this.audience.report('user-joined', member);
    this.mirror?.onCountChanged();
  }

  /** `isGone` is false for a client that goes on at another node. */
  leave(member: Member, isGone: boolean): void {
    this.audience.delete(member);
    if (isGone) this.audience.report('user-left', member);
    if (!this.mirror && this.members.size === 0) this.audience.report('room-finished');
    this.mirror?.onCountChanged();
  }

  /** Whether such a stream's media passes through the server. */
  routes(stream: StreamDescription): boolean {
    return kindsOf(stream).length > 0 && !this.isPeerToPeer;
  }

  /** If the owner still has a stream with the claim's id, it must be interrupted. */
  reserve(claim: Claim, route: Route | undefined): RoomStream {
    this.requireSpace(claim);
    const { restoredId: id = this.unusedId(), owner, description } = claim;
    const known = this.findFor(id, owner);
    const stale = this.successorOf(id);
    if (stale && stale !== known) this.remove(stale);
    const stream = known?.owner === owner ? known : this.add(id, claim);
    this.revise(stream, description.attributes, {});
    this.cancelExpiry(stream);
    stream.route = route;
    return stream;
  }

  /** Nobody is told of it until it is shown. */
  add(id: number, { owner, description, restoredId }: Claim): RoomStream {
    const info: StreamInfo = { id, ...description };
    const stream: RoomStream = {
      info,
      owner,
      publishedAt: Date.now(),
      outages: 0,
      route: undefined,
      subscriptions: new Map(),
      muteNotices: new Throttle(MUTE_INTERVAL_MS, () => {
        this.audience.tell('stream-muted', { streamId: id, ...(info.muted ?? UNMUTED) }, stream);
        this.#share(stream);
      }),
      maxVideoBW: 0,
      attributeBytes: bytesOf(description.attributes),
      isAnnounced: false,
      hasReturned: restoredId !== undefined,
    };
    this.insert(stream);
    return stream;
  }

  /** The member's stream can be subscribed to, for the first time or again. */
  announce(streamId: number, member: Member): void {
    const ready = this.findFor(streamId, member);
    if (ready?.owner !== member || ready.expiry) return;
    const stream = this.isSuccessor(ready) ? this.#succeed(ready) : ready;
    const { isAnnounced, info } = stream;
    const wasInterrupted = info.interrupted;
    this.show(stream);
    this.#share(stream);
    if (wasInterrupted) {
      this.#listener.onRestored();
      this.#listener.recordings.onStreamChanged(stream);
    } else if (!isAnnounced) {
      this.audience.report('stream-published', member, info);
      if (stream.hasReturned && stream.route)
        this.#listener.recordings.onStreamReturned(this, stream);
    }
  }

  /** The reply is what tells a publisher that the stream is its own. */
  announceAfterReply({ info, owner }: RoomStream): void {
    setImmediate(() => {
      this.announce(info.id, owner);
    });
  }

  /** Tells the members of a stream that is new or restored. */
  show(stream: RoomStream): void {
    if (!stream.isAnnounced) {
      stream.isAnnounced = true;
      this.audience.tell('stream-added', { stream: stream.info }, stream);
    } else if (stream.info.interrupted) {
      delete stream.info.interrupted;
      this.audience.onRestored(stream);
    }
  }

  setAttributes(stream: RoomStream, attributes: Attributes): void {
    const { info, owner } = stream;
    if (!stream.nodeId)
      this.requireSpace({ owner, description: { ...info, attributes }, restoredId: info.id });
    info.attributes = attributes;
    stream.attributeBytes = bytesOf(attributes);
    this.audience.tell('stream-attributes', { streamId: info.id, attributes }, stream);
    this.#share(stream);
  }

  /** Applies whatever of these is news. */
  revise(stream: RoomStream, attributes: Attributes, settings: PublicationSettings): void {
    if (!isDeepStrictEqual(stream.info.attributes, attributes)) {
      this.setAttributes(stream, attributes);
    }
    this.applySettings(stream, settings);
  }

  /** Takes note of settings that the stream's ErizoJS has accepted. */
  applySettings(stream: RoomStream, settings: PublicationSettings): void {
    const { info } = stream;
    if (!this.holds(stream)) return;
    stream.maxVideoBW = settings.maxVideoBW ?? stream.maxVideoBW;
    const before = info.muted ?? UNMUTED;
    const { muteAudio: audio = before.audio, muteVideo: video = before.video } = settings;
    if (audio === before.audio && video === before.video) return;
    info.muted = audio || video ? { audio, video } : undefined;
    if (audio) this.speaker.forget(info.id);
    if (stream.isAnnounced) stream.muteNotices.request();
  }

  onAudioLevel(streamId: number, level: number): void {
    const stream = this.find(streamId);
    if (!stream || stream.nodeId || !isAudible(stream)) return;
    if (this.speaker.streamId === streamId) this.mirror?.broadcast('level', { streamId, level });
    this.speaker.hear(streamId, level);
  }

  /** The stream has lost its media. It stays for a while if its owner can restore it. */
  interrupt(stream: RoomStream): void {
    if (!this.holds(stream) || stream.expiry) return;
    if (!stream.isAnnounced || !stream.owner.recovers) {
      this.remove(stream);
      return;
    }
    const isNews = !stream.info.interrupted;
    this.#endRoute(stream);
    this.suspend(stream);
    stream.expiry = setTimeout(() => {
      this.remove(stream);
    }, RESTORE_TIMEOUT_MS);
    if (!isNews) return;
    this.#share(stream);
    this.#listener.recordings.onStreamChanged(stream);
  }

  /** What an interruption means for the members. */
  suspend(stream: RoomStream): void {
    this.#stopMedia(stream);
    for (const member of stream.subscriptions.keys()) this.dropMedia(stream, member);
    if (stream.info.interrupted) return;
    stream.info.interrupted = true;
    this.audience.onInterrupted(stream);
  }

  cancelExpiry(stream: RoomStream): void {
    clearTimeout(stream.expiry);
    stream.expiry = undefined;
  }

  /** Gives the stream to another session of its client. Only links between peers cannot follow. */
  handOver(stream: RoomStream, owner: Member, nodeId: string | undefined): void {
    if (this.isPeerToPeer && kindsOf(stream.info).length > 0) this.suspend(stream);
    this.#endRoute(stream);
    Object.assign(stream, { owner, nodeId, source: undefined });
  }

  /** Its ErizoJS has refused or dropped it. After a failed restore, the owner may try again. */
  abandon(stream: RoomStream): void {
    if (stream.info.interrupted) this.interrupt(stream);
    else this.remove(stream);
  }

  remove(stream: RoomStream): void {
    if (!this.holds(stream)) return;
    const { info, owner } = stream;
    const isSuccessor = this.isSuccessor(stream);
    this.drop(stream);
    this.cancelExpiry(stream);
    stream.muteNotices.cancel();
    this.#endRoute(stream);
    if (isSuccessor) return;
    this.#stopMedia(stream);
    for (const member of stream.subscriptions.keys()) this.unsubscribe(stream, member);
    if (stream.isAnnounced) {
      this.audience.tell('stream-removed', { streamId: info.id }, stream);
      const reports = this.mirror?.onRemoved(stream) ?? !stream.nodeId;
      if (reports) this.audience.report('stream-unpublished', owner, info);
    }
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

  /** Returns the stream that stays, which keeps its subscriptions. */
  #succeed(successor: RoomStream): RoomStream {
    const { info, owner, route, place, source, maxVideoBW } = successor;
    const stream = this.find(info.id);
    this.drop(successor);
    if (!stream) {
      this.insert(successor);
      return successor;
    }
    const former = { nodeId: stream.nodeId, route: stream.route };
    this.revise(stream, info.attributes, mutesOf(info));
    this.handOver(stream, owner, undefined);
    this.cancelExpiry(stream);
    Object.assign(stream, { route, place, source, maxVideoBW });
    this.mirror?.streams.onTakenOver(stream, former);
    return stream;
  }

  #share(stream: RoomStream): void {
    if (stream.isAnnounced && !stream.nodeId) this.mirror?.streams.share(stream);
  }

  #stopMedia(stream: RoomStream): void {
    stream.outages++;
    this.speaker.forget(stream.info.id);
    this.mirror?.streams.endSubscriptions(stream);
  }

  #endRoute(stream: RoomStream): void {
    if (stream.route && !stream.nodeId) this.#listener.onRouteEnded(stream.route);
    stream.route = stream.place = undefined;
  }
}
