import type { ErizoError } from '../protocol/errors.js';
import type { ClientSettings } from '../protocol/settings.js';
import type { EvictionReason, QualityLevel } from '../protocol/signalling.js';
import { ConnectionPool } from './connection-pool.js';
import type { ConnectionSnapshot, Failure } from './connection.js';
import { Flows, type Recovery } from './flows.js';
import { Move } from './move.js';
import { Outage } from './outage.js';
import { PeerLinks } from './peer-link.js';
import type { Platform } from './platform.js';
import { mayPass } from './promises.js';
import { RemoteStreams } from './remote-streams.js';
import type { ErizoRoom } from './room.js';
import type { Joined, ServerLink } from './server-link.js';
import type { Controller } from './signalling.js';
import type { StreamOwner } from './stream-state.js';
import { stateOf, type ErizoStream } from './stream.js';

const MAX_REMEMBERED_MESSAGES = 1024;

export interface SessionOptions {
  room: ErizoRoom;
  platform: Platform;
  server: ServerLink;
  /** The room's tables of streams, kept up to date here. */
  local: Map<number, ErizoStream>;
  remote: Map<number, ErizoStream>;
  singlePC: boolean;
  restartsIce: boolean;
  joined: Joined;
  onEvicted: (reason: EvictionReason) => void;
}

/** All that a client holds between joining a room and leaving it, however often it rejoins. */
export class Session {
  readonly room: ErizoRoom;
  readonly server: ServerLink;
  readonly local: ReadonlyMap<number, ErizoStream>;
  readonly remote: RemoteStreams;
  readonly connections: ConnectionPool;
  readonly links: PeerLinks;
  readonly flows: Flows;
  readonly outage: Outage;
  readonly onEvicted: SessionOptions['onEvicted'];
  readonly #closed = new AbortController();
  /** Publications that ended while the server could not be told. */
  readonly #withdrawn = new Set<number>();
  /** The latest data messages that had a serial, oldest first. */
  readonly #heard = new Set<string>();
  #move: Move | undefined;
  #settings: ClientSettings | undefined;
  #quality: QualityLevel = 'good';
  speakerId: number | null;

  constructor(options: SessionOptions) {
    const { room, platform, server, local, remote, singlePC, joined } = options;
    const { controller } = server;
    const recovery = this.#recovery();
    this.onEvicted = options.onEvicted;
    this.room = room;
    this.server = server;
    this.local = local;
    this.speakerId = joined.activeSpeaker ?? null;
    this.outage = new Outage(room, () =>
      server.isUp && !this.connections.isRestarting ? this.flows.health : 'broken',
    );
    const onConnectionFailed = (connection: ConnectionSnapshot, failure: Failure) => {
      if (recovery.covers(failure) || this.#move?.isUnfinished) return;
      room.emit({ type: 'connection-failed', connection, message: failure.error.message });
    };
    this.connections = new ConnectionPool({
      platform,
      controller,
      iceServers: joined.iceServers,
      restartsIce: options.restartsIce && recovery.isPossible(),
      willRestore: recovery.covers,
      onFailed: onConnectionFailed,
      onDoubt: () => {
        server.probe();
      },
      onRestart: () => {
        this.outage.begin('The path to the media server is being renewed');
      },
      onChange: () => {
        this.flows.notePaths();
        this.outage.review();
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
      isPeerToPeer: () => room.p2p,
      onConnectionFailed,
      recovery,
    });
    const ownerOf = (stream: ErizoStream) => this.ownerOf(stream);
    this.remote = new RemoteStreams({ remote, local, flows: this.flows, events: room, ownerOf });
    platform.watchNetwork?.(() => {
      server.probe();
      this.connections.restartIce();
    }, this.#closed.signal);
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

  /** The settings hold for later sessions too. */
  async updateClient(settings: ClientSettings): Promise<void> {
    this.#settings = settings;
    await this.server.controller.request('update-client', settings).catch((error: unknown) => {
      if (this.server.isJoined || this.#closed.signal.aborted) throw error;
    });
  }

  setSpeaker(streamId: number | null): void {
    this.speakerId = streamId;
    this.room.emit({ type: 'active-speaker', stream: this.room.activeSpeaker });
  }

  setQuality(level: QualityLevel): void {
    this.#quality = level;
    this.connections.waitForRepairs(level !== 'good');
    this.room.emit({ type: 'quality-level', message: level });
  }

  /** During a move, a data message may come through both sessions. */
  isRepeat(streamId: number, serial: number | undefined): boolean {
    if (serial === undefined) return false;
    const key = [streamId, serial].join();
    if (this.#heard.has(key)) return true;
    const [oldest = key] = this.#heard.add(key);
    if (this.#heard.size > MAX_REMEMBERED_MESSAGES) this.#heard.delete(oldest);
    return false;
  }

  /** Builds everything again in a new session of the server's, beside the `former` if it lives. */
  onRejoined({ iceServers, streams, activeSpeaker = null }: Joined, former?: Controller): void {
    const { controller } = this.server;
    this.#move =
      former &&
      new Move(former, this.flows.all, () => {
        this.server.dropFormer();
      });
    const withdrawn = [...this.#withdrawn];
    this.#withdrawn.clear();
    this.flows.onRejoined();
    this.connections.startOver(iceServers, former !== undefined);
    // Neither failure matters: a restarted server knows no stream, and a lost one is asked again.
    if (this.#settings) this.updateClient(this.#settings).catch(() => undefined);
    for (const streamId of withdrawn) {
      controller.request('unpublish', { streamId }).catch(() => undefined);
    }
    this.remote.reconcile(streams.filter(({ id }) => !withdrawn.includes(id)));
    if (this.#closed.signal.aborted) return;
    if (this.#quality !== 'good') this.setQuality('good');
    if (this.speakerId !== activeSpeaker) this.setSpeaker(activeSpeaker);
    this.#review();
  }

  onFormerEnded(): void {
    const wasNeeded = this.#move?.end();
    this.#move = undefined;
    if (wasNeeded) this.outage.begin('The server stopped before the call had moved');
  }

  close(reason: ErizoError): void {
    this.#closed.abort();
    this.#move?.end();
    this.#move = undefined;
    this.outage.close();
    this.flows.close(reason);
    this.connections.close();
    this.remote.close();
  }

  #review(): void {
    this.#move?.review();
    this.outage.review();
  }

  #recovery(): Recovery {
    const isPossible = () => this.server.ticket !== undefined;
    return {
      isPossible,
      isJoined: () => this.server.isJoined,
      isInCluster: () => this.server.hosts !== undefined,
      former: () => this.#move?.former,
      isAbsent: (stream) => this.remote.isAbsent(stream),
      covers: ({ error, recoverable }) => {
        // The old path still works, and a flow that has yet to leave it tries again by itself.
        if (recoverable && this.#move?.isUnfinished) return true;
        if (recoverable && isPossible()) this.outage.begin(error.message);
        return this.outage.isOn && (recoverable === true || mayPass(error));
      },
      onChange: () => {
        this.#review();
      },
      onWithdrawn: (streamId) => {
        if (this.#closed.signal.aborted) return;
        if (!this.server.isJoined) this.#withdrawn.add(streamId);
        this.remote.remove(streamId);
      },
    };
  }
}
