import { randomInt } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import type { RoomOptions } from '../protocol/nuve.js';
import type { Attributes, ClientApi, StreamInfo } from '../protocol/signalling.js';
import type { NotificationName, Params, Remote } from '../rpc/api.js';

/** The widest range that randomInt draws from. */
const STREAM_ID_LIMIT = 2 ** 48;

export interface RoomStream {
  readonly info: StreamInfo;
  readonly ownerId: string;
  readonly erizoId: string;
  /** Until then only its owner knows of it. */
  isAnnounced: boolean;
}

/** Who is in a room and what they publish. It tells everyone of each change. */
export class Room {
  /** By client id. */
  readonly members = new Map<string, Remote<ClientApi>>();
  readonly #streams = new Map<number, RoomStream>();

  constructor(
    readonly id: string,
    readonly options: RoomOptions,
  ) {}

  get announcedStreams(): StreamInfo[] {
    return [...this.#streams.values()].filter((s) => s.isAnnounced).map(({ info }) => info);
  }

  streamsOf(ownerId: string): RoomStream[] {
    return [...this.#streams.values()].filter((stream) => stream.ownerId === ownerId);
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

  reserve(description: Omit<StreamInfo, 'id'>, ownerId: string, erizoId: string): number {
    let id: number;
    do id = randomInt(1, STREAM_ID_LIMIT);
    while (this.#streams.has(id));
    this.#streams.set(id, { info: { id, ...description }, ownerId, erizoId, isAnnounced: false });
    return id;
  }

  announce(streamId: number): void {
    const stream = this.#streams.get(streamId);
    if (!stream || stream.isAnnounced) return;
    stream.isAnnounced = true;
    this.#broadcast('stream-added', { stream: stream.info });
  }

  setAttributes(stream: RoomStream, attributes: Attributes): void {
    stream.info.attributes = attributes;
    if (!stream.isAnnounced) return;
    this.#broadcast('stream-attributes', { streamId: stream.info.id, attributes });
  }

  remove(streamId: number): void {
    const stream = this.#streams.get(streamId);
    this.#streams.delete(streamId);
    if (stream?.isAnnounced) this.#broadcast('stream-removed', { streamId });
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
