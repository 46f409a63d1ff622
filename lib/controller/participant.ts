import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import type { ErrorInfo } from '../protocol/errors.js';
import type { Codec } from '../protocol/media.js';
import type { ClientApi, ControllerApi } from '../protocol/signalling.js';
import type { Params } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { Connections } from './connections.js';
import type { Member } from './member.js';
import type { Placer } from './placement.js';
import { Publisher } from './publisher.js';
import type { Room } from './room.js';
import { Subscriber } from './subscriber.js';
import type { VideoLimits } from './video-limits.js';

export type Request<Name extends keyof ControllerApi> = Params<ControllerApi, Name>;

export interface ParticipantOptions {
  member: Member;
  /** The IP address that its signalling comes from. */
  address: string | undefined;
  room: Room;
  /** Those that it may publish, best first. */
  codecs: Codec[];
  roles: Roles;
  videoLimits: VideoLimits;
  media: MediaPlane;
  placer: Placer;
  log: Logger;
}

/** A client that has joined a room. Its session calls one request method at a time. */
export class Participant {
  readonly member: Member;
  readonly room: Room;
  readonly connections: Connections;
  readonly publisher: Publisher;
  readonly subscriber: Subscriber;
  readonly #address: string | undefined;
  #isLeaving = false;

  constructor(options: ParticipantOptions) {
    this.member = options.member;
    this.room = options.room;
    this.connections = new Connections(options.member, options.media, options.log);
    this.publisher = new Publisher(options, this.connections);
    this.subscriber = new Subscriber(options, this.connections);
    this.#address = options.address;
  }

  get isLeaving(): boolean {
    return this.#isLeaving;
  }

  async negotiate(params: Request<'negotiate'>) {
    const result = await this.connections.erizoOf(params.connectionId).request('negotiate', {
      ...params,
      clientId: this.member.id,
      clientAddress: this.#address,
    });
    const refused = new Set(result.refused.map(({ mediaId }) => mediaId));
    if (refused.size > 0) {
      this.subscriber.onMediaLost(
        ({ connectionId, mediaId }) => connectionId === params.connectionId && refused.has(mediaId),
      );
    }
    return result;
  }

  async ready(params: Request<'ready'>) {
    const erizo = this.connections.erizoOf(params.connectionId);
    const { streamIds } = await erizo.request('ready', { ...params, clientId: this.member.id });
    for (const streamId of streamIds) this.room.announce(streamId);
    return {};
  }

  /** One for a connection that has just closed is no fault. */
  candidate(params: Request<'candidate'>): void {
    if (!this.connections.has(params.connectionId)) return;
    const erizo = this.connections.erizoOf(params.connectionId);
    erizo.notify('candidate', { ...params, clientId: this.member.id });
  }

  signalPeer({ linkId, signal }: Request<'signal-peer'>): void {
    this.room.links.relay(this.member, linkId, signal);
  }

  async closeConnection({ connectionId }: Request<'close-connection'>) {
    if (!this.connections.has(connectionId)) return {};
    // The next request may subscribe again before `connection-closed` has arrived.
    this.subscriber.onMediaLost((place) => place.connectionId === connectionId);
    const erizo = this.connections.erizoOf(connectionId);
    return erizo.request('close-connection', { clientId: this.member.id, connectionId });
  }

  onMediaFailed(failure: Params<ClientApi, 'media-failed'>): void {
    this.subscriber.onMediaLost(({ mediaId }) => mediaId === failure.mediaId);
    this.member.client.notify('media-failed', failure);
  }

  onConnectionClosed(connectionId: string, error?: ErrorInfo): void {
    // With no error, its subscriptions have already ended one by one.
    if (error) this.subscriber.onMediaLost((place) => place.connectionId === connectionId);
    this.connections.onClosed(connectionId, error);
  }

  /** Ends everything that it sends and receives. Never fails. */
  async release(): Promise<void> {
    const { member, room } = this;
    this.#isLeaving = true;
    room.unsubscribeAll(member, () => true);
    await this.connections.release();
    room.removeAll(({ owner }) => owner === member);
  }
}
