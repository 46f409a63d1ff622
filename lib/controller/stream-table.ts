import { randomInt } from 'node:crypto';
import type { StreamInfo } from '../protocol/signalling.js';
import type { Member } from './member.js';
import { requireSpace } from './stream-limits.js';
import { ID_LIMIT, isVisibleTo, noSuchStream, type Claim, type RoomStream } from './stream.js';

/** Holds a room's streams by id. It tells nobody of anything. */
export class StreamTable {
  readonly #streams = new Map<number, RoomStream>();
  /** Restores of streams that another session still has. Each takes over once it is announced. */
  readonly #successors = new Map<number, RoomStream>();

  /** Oldest first. */
  get streams(): RoomStream[] {
    const streams = [...this.#streams.values()];
    const isMixed = streams.some(({ nodeId }) => nodeId);
    return isMixed ? streams.sort((a, b) => a.publishedAt - b.publishedAt) : streams;
  }

  /** Those that this node's clients publish. */
  get ownStreams(): RoomStream[] {
    return [...this.#streams.values(), ...this.#successors.values()].filter((it) => !it.nodeId);
  }

  streamsVisibleTo(viewer: Pick<Member, 'recovers'>): StreamInfo[] {
    return this.streams.filter((stream) => isVisibleTo(stream, viewer)).map(({ info }) => info);
  }

  find(streamId: number): RoomStream | undefined {
    return this.#streams.get(streamId);
  }

  /** Like `find`, but a restore that this member has under way comes first. */
  findFor(streamId: number, member: Member): RoomStream | undefined {
    const successor = this.#successors.get(streamId);
    return successor?.owner === member ? successor : this.find(streamId);
  }

  /** The stream, if this client can know of it. */
  get(streamId: number, asker: Member): RoomStream {
    const stream = this.#streams.get(streamId);
    if (stream && (isVisibleTo(stream, asker) || stream.owner === asker)) return stream;
    throw noSuchStream(streamId);
  }

  /** Throws `limit` unless there is space for the stream. */
  requireSpace({ owner, description, restoredId }: Claim): void {
    requireSpace(
      this.streams.filter(({ info }) => info.id !== restoredId),
      owner,
      description.attributes,
    );
  }

  /** Another node turns out to have a stream that is being restored here. */
  makeSuccessor(stream: RoomStream): void {
    this.#streams.delete(stream.info.id);
    this.#successors.set(stream.info.id, stream);
  }

  /** As a successor, if its id is taken. */
  protected insert(stream: RoomStream): void {
    const { id } = stream.info;
    (this.#streams.has(id) ? this.#successors : this.#streams).set(id, stream);
  }

  protected drop(stream: RoomStream): void {
    (this.isSuccessor(stream) ? this.#successors : this.#streams).delete(stream.info.id);
  }

  protected successorOf(streamId: number): RoomStream | undefined {
    return this.#successors.get(streamId);
  }

  protected isSuccessor(stream: RoomStream): boolean {
    return this.#successors.get(stream.info.id) === stream;
  }

  /** False once it is removed, even if its id is back. */
  protected holds(stream: RoomStream): boolean {
    return this.#streams.get(stream.info.id) === stream || this.isSuccessor(stream);
  }

  protected unusedId(): number {
    let id: number;
    do id = randomInt(1, ID_LIMIT);
    while (this.#streams.has(id));
    return id;
  }
}
