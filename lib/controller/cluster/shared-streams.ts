import { isDeepStrictEqual } from 'node:util';
import type { StreamRecord } from '../../protocol/mirror.js';
import type { MediaPlane } from '../../rpc/media-plane.js';
import { userOf, type Member } from '../member.js';
import type { Recordings } from '../recordings.js';
import { announcedIn } from '../room-admin.js';
import type { Room } from '../room.js';
import { descriptionOf, mutesOf, type RoomStream } from '../stream.js';
import { isLater, stampAfter, type Post } from './post.js';

export interface SharedStreamsOptions {
  room: Room;
  nodeId: string;
  post: Post;
  isPeer: (nodeId: string) => boolean;
  media: MediaPlane;
  recordings: Pick<Recordings, 'release' | 'onStreamReturned'>;
}

const ignore = () => undefined;

const ownerOf = ({ owner: { clientId, name, role, recovers } }: StreamRecord): Member => ({
  id: clientId,
  username: name,
  role,
  recovers,
  client: { notify: ignore },
});

/** Tells the other nodes of this one's streams, and keeps theirs in the room. */
export class SharedStreams {
  readonly #options: SharedStreamsOptions;
  readonly #epochs = new WeakMap<RoomStream, number>();
  /** For a stream that has come here, the node that may still be recording it. */
  readonly #recorders = new WeakMap<RoomStream, string>();

  constructor(options: SharedStreamsOptions) {
    this.#options = options;
  }

  greet(nodeId: string): void {
    const own = announcedIn(this.#options.room);
    for (const stream of own) this.share(stream, nodeId);
    this.#options.post('streams-listed', { streamIds: own.map(({ info }) => info.id) }, nodeId);
  }

  share(stream: RoomStream, nodeId?: string): void {
    const { info, owner, route, publishedAt } = stream;
    const epoch = this.#epochs.get(stream) ?? stampAfter();
    this.#epochs.set(stream, epoch);
    const record = {
      info: { ...info },
      owner: { ...userOf(owner), recovers: owner.recovers },
      route: info.interrupted ? undefined : route,
      publishedAt,
      epoch,
    };
    this.#options.post('stream', { record }, nodeId);
  }

  shareRemoval(stream: RoomStream): void {
    const epoch = this.#epochs.get(stream);
    this.#options.post('stream-removed', { streamId: stream.info.id, epoch });
  }

  /** Its owner has restored it here. `former` is how it was. */
  onTakenOver(stream: RoomStream, former: Pick<RoomStream, 'nodeId' | 'route'>): void {
    this.#epochs.set(stream, stampAfter(this.#epochs.get(stream)));
    this.redirect(stream, former.route?.erizoId);
    if (!former.nodeId && former.route) this.#releaseRecordings(stream);
    if (!former.nodeId || !stream.route) return;
    this.#recorders.set(stream, former.nodeId);
    if (!this.#options.isPeer(former.nodeId)) this.claimRecordings(stream.info.id);
  }

  /** Has the ErizoJS of this node's subscribers, and one more, take the stream from its route. */
  redirect({ info, route, subscriptions }: RoomStream, also?: string): void {
    if (!route) return;
    const params = { streamId: info.id, origin: { erizoId: route.erizoId } };
    const used = [...subscriptions.values()].map(({ place }) => place?.erizoId);
    for (const erizoId of new Set([also, ...used])) {
      if (erizoId) this.#ask(erizoId, (erizo) => erizo.request('move-origin', params));
    }
  }

  /** A relay outlasts its origin, so subscriptions to it do not end by themselves. */
  endSubscriptions({ info, subscriptions }: RoomStream): void {
    for (const { member, place } of subscriptions.values()) {
      const params = { clientId: member.id, streamId: info.id };
      if (place) this.#ask(place.erizoId, (erizo) => erizo.request('unsubscribe', params));
    }
  }

  claimRecordings(streamId: number): void {
    const { room, recordings, post } = this.#options;
    const stream = room.find(streamId);
    if (!stream) return;
    this.#recorders.delete(stream);
    if (stream.nodeId) post('recordings-released', { streamId }, stream.nodeId);
    else recordings.onStreamReturned(room, stream);
  }

  onRecord(record: StreamRecord, nodeId: string): void {
    const { room } = this.#options;
    const { info, route, epoch, publishedAt } = record;
    const known = room.find(info.id);
    // One that is not announced yet is a restore, which will have the last word.
    if (known && !known.isAnnounced) room.makeSuccessor(known);
    else if (known && !this.#yieldsTo(known, epoch, nodeId)) return;

    const stream = room.find(info.id);
    if (stream) {
      this.#epochs.set(stream, epoch);
      this.#update(stream, record, nodeId);
      return;
    }
    const mirrored = room.add(info.id, {
      owner: ownerOf(record),
      description: descriptionOf(info),
    });
    this.#epochs.set(mirrored, epoch);
    Object.assign(mirrored, { nodeId, route, publishedAt });
    Object.assign(mirrored.info, info);
    room.show(mirrored);
  }

  onRemoved(streamId: number, epoch: number | undefined, nodeId: string): void {
    const stream = this.#options.room.find(streamId);
    if (!stream?.isAnnounced) return;
    if (epoch === undefined || this.#yieldsTo(stream, epoch, nodeId)) {
      this.#options.room.remove(stream);
    }
  }

  /** The node has no streams but these. */
  onListed(streamIds: number[], nodeId: string): void {
    const listed = new Set(streamIds);
    for (const stream of this.#at(nodeId)) {
      if (!listed.has(stream.info.id)) this.#options.room.remove(stream);
    }
  }

  onNodeDown(nodeId: string): void {
    const { room } = this.#options;
    for (const stream of this.#at(nodeId)) room.interrupt(stream);
    for (const stream of room.ownStreams) {
      if (this.#recorders.get(stream) === nodeId) this.claimRecordings(stream.info.id);
    }
  }

  #update(stream: RoomStream, record: StreamRecord, nodeId: string): void {
    const { room } = this.#options;
    const { info, route } = record;
    const wasOwn = !stream.nodeId;
    const formerErizoId = stream.route?.erizoId;
    const hasMoved = stream.nodeId !== nodeId;
    if (hasMoved) room.handOver(stream, ownerOf(record), nodeId);
    room.cancelExpiry(stream);
    if (info.interrupted) room.suspend(stream);
    if (hasMoved || !isDeepStrictEqual(stream.route, route)) {
      stream.route = route;
      this.redirect(stream, wasOwn ? formerErizoId : undefined);
    }
    room.revise(stream, info.attributes, mutesOf(info));
    if (!info.interrupted) room.show(stream);
    if (wasOwn && room.routes(info)) this.#releaseRecordings(stream);
  }

  /** Completes their files, so that they can go on where the stream now is. */
  #releaseRecordings(stream: RoomStream): void {
    void this.#options.recordings.release(stream).then(() => {
      this.claimRecordings(stream.info.id);
    });
  }

  #yieldsTo(stream: RoomStream, epoch: number, nodeId: string): boolean {
    const holder = stream.nodeId ?? this.#options.nodeId;
    return holder === nodeId || isLater(epoch, nodeId, this.#epochs.get(stream) ?? 0, holder);
  }

  #at(nodeId: string): RoomStream[] {
    return this.#options.room.streams.filter((stream) => stream.nodeId === nodeId);
  }

  /** A process that has gone needs telling nothing. */
  #ask(erizoId: string, request: (erizo: ReturnType<MediaPlane['erizo']>) => Promise<unknown>) {
    void (async () => request(this.#options.media.erizo(erizoId)))().catch(ignore);
  }
}
