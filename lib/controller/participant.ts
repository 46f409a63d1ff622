import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import type { IceServer } from '../protocol/connection.js';
import type { Codec } from '../protocol/media.js';
import type { MonitorEventsApi } from '../protocol/monitor.js';
import type { NuveApi } from '../protocol/nuve.js';
import type { ClientApi, ControllerApi } from '../protocol/signalling.js';
import type { Params, Remote, Result } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import type { Residents } from './cluster/residents.js';
import { Connections } from './connections.js';
import type { Member } from './member.js';
import type { PassKeeper } from './pass-keeper.js';
import type { Placer } from './placement.js';
import { Publisher } from './publisher.js';
import { Recorder } from './recorder.js';
import type { Recordings } from './recordings.js';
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
  /** For a client that recovers. */
  pass: PassKeeper | undefined;
  iceServers: IceServer[];
  /** The other nodes, for a client that recovers. */
  hosts: string[] | undefined;
  monitor: Pick<Remote<MonitorEventsApi>, 'notify'> | undefined;
  roles: Roles;
  videoLimits: VideoLimits;
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  recordings: Recordings;
  /** In a cluster. */
  residents: Residents | undefined;
  /** Runs a task between its requests, unless its session ends first. */
  inTurn: (task: () => Promise<void>) => void;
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
  readonly recorder: Recorder;
  readonly since = Date.now();
  readonly #options: ParticipantOptions;
  #hasMoved = false;
  #state: 'present' | 'leaving' | 'replaced' = 'present';

  constructor(options: ParticipantOptions) {
    this.member = options.member;
    this.room = options.room;
    this.connections = new Connections(options.member, options.media, options.log);
    this.publisher = new Publisher(options, this.connections);
    this.subscriber = new Subscriber(options, this.connections);
    this.recorder = new Recorder(options);
    this.#options = options;
  }

  get isLeaving(): boolean {
    return this.#state !== 'present';
  }

  /** The member and its streams stay in the room, for the session that rejoins. */
  get isReplaced(): boolean {
    return this.#state === 'replaced';
  }

  /** Too late if it is already leaving. */
  markReplaced(): void {
    if (this.#state === 'present') this.#state = 'replaced';
  }

  /** Its client has gone on at another node. This session is no member any more, even if open. */
  get hasMoved(): boolean {
    return this.#hasMoved;
  }

  markMoved(): void {
    this.markReplaced();
    this.#hasMoved = true;
    this.room.leave(this.member, false);
  }

  /** Its streams will not be restored, even if it has moved. */
  markEvicted(): void {
    this.#state = 'leaving';
  }

  /** The reply to its join. */
  welcome(): Result<ControllerApi, 'join'> {
    const { member, room, iceServers, pass } = this.#options;
    return {
      clientId: member.id,
      roomId: room.id,
      p2p: room.isPeerToPeer,
      iceServers,
      streams: room.streamsVisibleTo(member),
      activeSpeaker: room.speaker.streamId,
      ticket: pass?.ticket,
      hosts: this.#options.hosts,
    };
  }

  async negotiate(params: Request<'negotiate'>) {
    const result = await this.connections.erizoOf(params.connectionId).request('negotiate', {
      ...params,
      clientId: this.member.id,
      clientAddress: this.#options.address,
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
    for (const streamId of streamIds) this.room.announce(streamId, this.member);
    return {};
  }

  async restartIce(params: Request<'restart-ice'>) {
    const erizo = this.connections.erizoOf(params.connectionId);
    const result = await erizo.request('restart-ice', { ...params, clientId: this.member.id });
    this.#options.monitor?.notify('recovered', { kind: 'ice-restart' });
    return result;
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

  async closeConnection({ connectionId, recoverable }: Request<'close-connection'>) {
    if (!this.connections.has(connectionId)) return {};
    // The next request may subscribe again before `connection-closed` has arrived.
    this.#loseMediaOn(connectionId, recoverable);
    await this.connections.close(connectionId);
    return {};
  }

  onMediaFailed(failure: Params<ClientApi, 'media-failed'>): void {
    this.subscriber.onMediaLost(({ mediaId }) => mediaId === failure.mediaId);
    this.member.client.notify('media-failed', failure);
  }

  onConnectionClosed(closure: Params<ClientApi, 'connection-closed'>): void {
    const { connectionId, error, recoverable } = closure;
    this.connections.onClosed(connectionId, error, recoverable);
    // With no error, its subscriptions have already ended one by one.
    if (error) this.#loseMediaOn(connectionId, recoverable);
  }

  onErizoExited(erizoId: string): void {
    if (this.room.mirror) this.subscriber.onMediaLost((place) => place.erizoId === erizoId, true);
    this.connections.onErizoExited(erizoId);
  }

  /** Ends everything that it sends and receives. Never fails. */
  async release(): Promise<void> {
    const { member, room, pass } = this.#options;
    const ownStreams = () => room.ownStreams.filter(({ owner }) => owner === member);
    if (this.#state === 'present') this.#state = 'leaving';
    pass?.close();
    this.publisher.inputs.close();
    for (const stream of room.streams) room.unsubscribe(stream, member);
    if (this.isReplaced) for (const stream of ownStreams()) room.interrupt(stream);
    await this.connections.release();
    if (this.isReplaced) return;
    for (const stream of ownStreams()) room.remove(stream);
    // Those that it left at another node, and will now never restore.
    for (const stream of room.mirror ? room.streams : []) {
      if (stream.owner.id === member.id && stream.info.interrupted) room.mirror?.discard(stream);
    }
  }

  #loseMediaOn(connectionId: string, isRecoverable = false): void {
    this.subscriber.onMediaLost((place) => place.connectionId === connectionId, isRecoverable);
    if (isRecoverable && this.member.recovers) this.publisher.interruptAllOn(connectionId);
  }
}
