import { ErizoError } from '../protocol/errors.js';
import type { ControllerApi, EvictionReason, StreamInfo } from '../protocol/signalling.js';
import type { Result } from '../rpc/api.js';
import { ConnectionPool } from './connection-pool.js';
import type { ConnectionSnapshot } from './connection.js';
import { Flows } from './flows.js';
import { PeerLinks } from './peer-link.js';
import type { Platform } from './platform.js';
import type { ErizoRoom } from './room.js';
import type { Controller } from './signalling.js';
import type { StreamOwner } from './stream-state.js';
import { ErizoStream, stateOf } from './stream.js';

export interface SessionOptions {
  room: ErizoRoom;
  platform: Platform;
  controller: Controller;
  /** The room's tables of streams, kept up to date here. */
  local: Map<number, ErizoStream>;
  remote: Map<number, ErizoStream>;
  singlePC: boolean;
  joined: Result<ControllerApi, 'join'>;
  onEvicted: (reason: EvictionReason) => void;
}

/** All that a client holds between joining a room and leaving it. */
export class Session {
  readonly room: ErizoRoom;
  readonly controller: Controller;
  readonly local: ReadonlyMap<number, ErizoStream>;
  readonly connections: ConnectionPool;
  readonly links: PeerLinks;
  readonly flows: Flows;
  readonly onEvicted: SessionOptions['onEvicted'];
  readonly #remote: Map<number, ErizoStream>;
  speakerId: number | null;

  constructor(options: SessionOptions) {
    const { room, platform, controller, local, remote, singlePC, joined } = options;
    this.onEvicted = options.onEvicted;
    this.room = room;
    this.controller = controller;
    this.local = local;
    this.#remote = remote;
    this.speakerId = joined.activeSpeaker ?? null;
    const onConnectionFailed = (connection: ConnectionSnapshot, { message }: ErizoError) => {
      room.emit({ type: 'connection-failed', connection, message });
    };
    this.connections = new ConnectionPool({
      platform,
      controller,
      iceServers: joined.iceServers,
      onFailed: (connection, { error }) => {
        onConnectionFailed(connection, error);
      },
    });
    this.links = new PeerLinks({
      createPeerConnection: (isRelayed) => this.connections.createPeerConnection(isRelayed),
      send: (linkId, signal) => {
        controller.notify('signal-peer', { linkId, signal });
      },
    });
    this.flows = new Flows({
      platform,
      controller,
      connections: this.connections,
      links: this.links,
      events: room,
      localStreams: local,
      singlePC,
      isPeerToPeer: joined.p2p,
      onConnectionFailed,
    });
  }

  get remote(): ReadonlyMap<number, ErizoStream> {
    return this.#remote;
  }

  /** How a stream reaches this room, for as long as it is published or announced in it. */
  ownerOf(stream: ErizoStream): StreamOwner {
    const { room, flows } = this;
    const { local } = stateOf(stream);
    return {
      room,
      withdraw: () => (local ? room.unpublish(stream) : room.unsubscribe(stream)),
      peerConnection: () => flows.carrierOf(stream)?.peerConnection,
      carriesOnlyData: () => flows.carriesOnlyData(stream),
      sendAttributes: (attributes) => flows.sendAttributes(stream, attributes),
      sendData: (message) => flows.sendData(stream, message),
      applySettings: (changed) => flows.applySettings(stream, changed),
    };
  }

  addRemote(info: StreamInfo): ErizoStream {
    const stream = new ErizoStream({}, info);
    stateOf(stream).owner = this.ownerOf(stream);
    stateOf(stream).isOwn = this.local.has(info.id);
    this.#remote.set(info.id, stream);
    return stream;
  }

  removeRemote(streamId: number): void {
    const stream = this.#remote.get(streamId);
    if (!stream) return;
    this.#remote.delete(streamId);
    this.flows.forget(stream, new ErizoError('not-found', 'The stream has ended'));
    this.#announceRemoval(stream);
  }

  close(reason: ErizoError): void {
    this.flows.close(reason);
    this.connections.close();
    const streams = [...this.#remote.values()];
    this.#remote.clear();
    for (const stream of streams) this.#announceRemoval(stream);
  }

  #announceRemoval(stream: ErizoStream): void {
    stateOf(stream).views.clear(); // it may have an element and no subscription
    this.room.emit({ type: 'stream-removed', stream });
  }
}
