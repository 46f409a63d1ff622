import type { MirrorApi } from '../../protocol/mirror.js';
import type { Params } from '../../rpc/api.js';
import type { Room } from '../room.js';
import { isAudible } from '../stream.js';
import { isLater, stampAfter, type Post } from './post.js';

/** Each node may name one of its own streams the speaker, and the latest to do so wins. */
export class SharedSpeaker {
  readonly #room: Room;
  readonly #nodeId: string;
  readonly #post: Post;
  #latest = { turn: 0, nodeId: '' };
  #isFollowing = false;

  constructor(room: Room, nodeId: string, post: Post) {
    this.#room = room;
    this.#nodeId = nodeId;
    this.#post = post;
  }

  /** Only the node that named a speaker tells of its silence, or it could undo a later choice. */
  onChanged(streamId: number | null): void {
    if (this.#isFollowing) return;
    if (streamId !== null) {
      this.#latest = { turn: stampAfter(this.#latest.turn), nodeId: this.#nodeId };
    }
    if (this.#latest.nodeId === this.#nodeId) this.#tell();
  }

  greet(nodeId: string): void {
    const { streamId } = this.#room.speaker;
    const stream = streamId === null ? undefined : this.#room.find(streamId);
    if (stream && !stream.nodeId) this.#tell(nodeId);
  }

  follow({ streamId, level, turn }: Params<MirrorApi, 'speaker'>, nodeId: string): void {
    const latest = this.#latest;
    if (!isLater(turn, nodeId, latest.turn, latest.nodeId)) return;
    this.#latest = { turn, nodeId };
    const stream = streamId === null ? undefined : this.#room.find(streamId);
    this.#isFollowing = true;
    this.#room.speaker.set(stream && isAudible(stream) ? streamId : null, level);
    this.#isFollowing = false;
  }

  #tell(nodeId?: string): void {
    const { streamId, level } = this.#room.speaker;
    this.#post('speaker', { streamId, level, turn: this.#latest.turn }, nodeId);
  }
}
