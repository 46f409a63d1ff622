import {
  mirrorApi,
  roomTopicApi,
  type MirrorApi,
  type Presence,
  type RoomTopicApi,
} from '../../protocol/mirror.js';
import type { Admission } from '../../protocol/nuve.js';
import type { Params, Remote } from '../../rpc/api.js';
import type { Bus } from '../../rpc/bus/bus.js';
import { Throttle } from '../../rpc/throttle.js';
import type { Room } from '../room.js';
import { readersOf, type RoomStream } from '../stream.js';
import { Occupancy } from './occupancy.js';
import { answersInTime, type Post } from './post.js';
import { SharedLinks } from './shared-links.js';
import { SharedSpeaker } from './shared-speaker.js';
import { SharedStreams, type SharedStreamsOptions } from './shared-streams.js';

export const MIRROR_SERVICE = 'mirror';
/** In a rush of joins, the counts of clients are merged. */
const COUNT_INTERVAL_MS = 100;
/** An empty room stays open this long, to hear of others that emptied at the same moment. */
const LINGER_MS = 5000;

export interface MirrorOptions extends Pick<SharedStreamsOptions, 'media' | 'recordings'> {
  bus: Bus;
  room: Room;
  onClosed: () => void;
}

/**
 * Joins one room to its copies at other nodes, its peers. Messages between two nodes arrive in
 * order until one takes the other for dead, so each sends its whole state once and then changes.
 */
export class Mirror {
  readonly room: Room;
  readonly streams: SharedStreams;
  readonly links: SharedLinks;
  readonly speaker: SharedSpeaker;
  readonly #options: MirrorOptions;
  readonly #peers = new Map<string, Presence>();
  readonly #occupancy: Occupancy;
  readonly #topic: Pick<Remote<RoomTopicApi>, 'notify'>;
  readonly #unsubscribe: () => void;
  #isStopping = false;
  readonly #counts = new Throttle(COUNT_INTERVAL_MS, () => {
    this.broadcast('count', { clients: this.room.members.size });
  });
  /** Sessions, and joins under way. */
  #holds = 0;
  #heard: Promise<void> | undefined;
  #closing: NodeJS.Timeout | undefined;

  constructor(options: MirrorOptions) {
    const { bus, room } = options;
    const { nodeId } = bus;
    const post = this.#post;
    this.#options = options;
    this.room = room;
    const isPeer = (id: string) => this.#peers.has(id);
    this.streams = new SharedStreams({ ...options, nodeId, post, isPeer });
    this.speaker = new SharedSpeaker(room, nodeId, post);
    this.links = new SharedLinks(room, post, (id, opening) =>
      bus
        .remote(id, MIRROR_SERVICE, mirrorApi)
        .request('open-link', { roomId: room.id, ...opening }),
    );
    this.#occupancy = new Occupancy({
      nodeId,
      peers: this.#peers,
      onChanged: () => {
        post('presence', { presence: this.#presence });
      },
      report: (type) => {
        room.audience.report(type);
      },
    });
    const topic = `room ${room.id}`;
    this.#topic = bus.publisher(topic, roomTopicApi);
    this.#unsubscribe = bus.subscribe(topic, roomTopicApi, {
      data: (params) => {
        const stream = room.find(params.streamId);
        for (const { client } of stream ? readersOf(stream) : []) {
          client.notify('stream-data', params);
        }
      },
      count: ({ clients }, from) => {
        const peer = this.#peers.get(from);
        if (peer) peer.clients = clients;
      },
      level: ({ streamId, level }) => {
        if (room.speaker.streamId === streamId) room.speaker.hear(streamId, level);
      },
    });
    room.mirror = this;
  }

  hasPeer(nodeId: string): boolean {
    return this.#peers.has(nodeId);
  }

  get peerIds(): string[] {
    return [...this.#peers.keys()];
  }

  /** How many clients each peer has. */
  get clientCounts(): number[] {
    return [...this.#peers.values()].map(({ clients }) => clients);
  }

  /** Resolves once the room shows what the other nodes have. */
  async look(): Promise<void> {
    if (this.#holds === 0) this.#linger();
    await (this.#heard ??= this.#helloToAll());
  }

  /** Keeps the room open until `release`. If nobody is in it yet, it takes these options. */
  async hold(options: Admission['room']): Promise<void> {
    if (this.#holds++ === 0) {
      clearTimeout(this.#closing);
      this.room.options = options;
      this.#occupancy.open();
      this.#heard = this.#helloToAll().then(() => {
        this.#occupancy.onAllHeard();
      });
    }
    await this.#heard;
  }

  release(): void {
    if (--this.#holds > 0) return;
    this.#counts.cancel();
    this.#occupancy.close();
    this.#linger();
  }

  /** The topic may have lost counts. */
  onReconnect(): void {
    for (const nodeId of this.peerIds) this.hello(nodeId).catch(() => undefined);
    this.#linger();
  }

  onCountChanged(): void {
    if (this.#peers.size > 0) this.#counts.request();
  }

  broadcast<Name extends keyof RoomTopicApi>(method: Name, params: Params<RoomTopicApi, Name>) {
    if (this.#peers.size > 0) this.#topic.notify(method, params);
  }

  /** Removes another node's stream everywhere, because its owner has given it up here. */
  discard(stream: RoomStream): void {
    this.#post('stream-removed', { streamId: stream.info.id });
    this.room.remove(stream);
  }

  /** From now on its streams are left to their owners, who will restore them at another node. */
  stop(): void {
    this.#isStopping = true;
  }

  /** Returns whether this node reports it: the stream's own does, or if that is dead the lowest. */
  onRemoved(stream: RoomStream): boolean {
    const { bus } = this.#options;
    if (stream.nodeId)
      return !bus.node(stream.nodeId) && this.peerIds.every((id) => id > bus.nodeId);
    if (this.#isStopping && stream.owner.recovers && this.#peers.size > 0) return false;
    this.streams.shareRemoval(stream);
    return true;
  }

  hello(nodeId: string) {
    const params = { roomId: this.room.id, presence: this.#presence };
    return this.#remote(nodeId).request('hello', params);
  }

  onHello(presence: Presence, nodeId: string) {
    this.#peers.delete(nodeId);
    const isStarted = this.#occupancy.state.phase === 'open';
    this.onPresence(presence, nodeId);
    return { options: isStarted ? this.room.options : undefined };
  }

  onPresence(presence: Presence, nodeId: string): void {
    const isNew = !this.#peers.has(nodeId);
    this.#peers.set(nodeId, presence);
    if (isNew) {
      this.#post('presence', { presence: this.#presence }, nodeId);
      this.streams.greet(nodeId);
      this.speaker.greet(nodeId);
    }
    this.#occupancy.review();
  }

  onAbsent(nodeId: string): void {
    this.streams.onListed([], nodeId);
    this.#forget(nodeId);
  }

  onNodeDown(nodeId: string): void {
    this.#peers.delete(nodeId);
    this.streams.onNodeDown(nodeId);
    this.#forget(nodeId);
  }

  get #presence(): Presence {
    return { clients: this.room.members.size, ...this.#occupancy.state };
  }

  async #helloToAll(): Promise<void> {
    const { bus } = this.#options;
    const others = bus.nodes.filter(
      ({ nodeId, controller }) => controller && nodeId !== bus.nodeId,
    );
    const asked = answersInTime(others.map(({ nodeId }) => this.hello(nodeId)));
    if (!bus.isConnected) return;
    const answers = await asked;
    this.room.options = answers.find((answer) => answer?.options)?.options ?? this.room.options;
  }

  #forget(nodeId: string): void {
    this.#peers.delete(nodeId);
    this.links.onNodeGone(nodeId);
    this.#occupancy.review();
  }

  /** Starts the time after which an empty room closes. */
  #linger(): void {
    clearTimeout(this.#closing);
    if (this.#holds > 0) return;
    this.#closing = setTimeout(() => {
      // The streams of a client that has gone on to another node wait here to be restored.
      if (!this.#options.bus.isConnected || this.room.ownStreams.length > 0) this.#linger();
      else this.#close();
    }, LINGER_MS).unref();
  }

  #close(): void {
    this.#post('absent', {});
    this.#unsubscribe();
    this.#counts.cancel();
    this.#peers.clear();
    this.room.mirror = undefined;
    for (const stream of this.room.streams) this.room.remove(stream);
    this.#options.onClosed();
  }

  #remote(nodeId: string) {
    return this.#options.bus.remote(nodeId, MIRROR_SERVICE, mirrorApi, { isPatient: true });
  }

  readonly #post: Post = (method, params, nodeId) => {
    const message = { ...params, roomId: this.room.id } as Params<MirrorApi, typeof method>;
    for (const id of nodeId ? [nodeId] : this.#peers.keys())
      this.#remote(id).notify(method, message);
  };
}
