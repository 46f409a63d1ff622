import { ErizoError } from '../../protocol/errors.js';
import type { MediaKind } from '../../protocol/media.js';
import type { MirrorApi } from '../../protocol/mirror.js';
import type { Params } from '../../rpc/api.js';
import type { Member } from '../member.js';
import type { Room } from '../room.js';
import { interruption, noSuchStream, type RoomStream } from '../stream.js';
import type { Post } from './post.js';

type Opening = Omit<Params<MirrorApi, 'open-link'>, 'roomId'>;

/**
 * Peer-to-peer links between the clients of two nodes. Each node keeps the link under the same
 * ids, with a stand-in for the far client, so each holds its own client to the usual limits.
 */
export class SharedLinks {
  readonly #room: Room;
  readonly #post: Post;
  readonly #ask: (nodeId: string, opening: Opening) => Promise<unknown>;
  readonly #nodesOfStandIns = new WeakMap<Member, string>();

  constructor(room: Room, post: Post, ask: (nodeId: string, opening: Opening) => Promise<unknown>) {
    this.#room = room;
    this.#post = post;
    this.#ask = ask;
  }

  /** Subscribes a member here to a stream at that node. Returns the id of the member's end. */
  async open(
    stream: RoomStream,
    nodeId: string,
    { member, data }: { member: Member; data: boolean },
    kinds: Record<MediaKind, boolean>,
  ): Promise<string> {
    const streamId = stream.info.id;
    const members = { publisher: this.#standIn(streamId, nodeId), subscriber: member };
    const link = this.#room.links.open(streamId, members, kinds);
    stream.subscriptions.set(member, { member, data, link });
    const isOpen = () => stream.subscriptions.get(member)?.link === link;
    try {
      const ids = { linkId: link.publisher.linkId, farLinkId: link.subscriber.linkId };
      await this.#ask(nodeId, { streamId, ...ids, ...kinds });
    } catch (error) {
      if (isOpen()) this.#room.unsubscribe(stream, member);
      throw error;
    }
    if (!isOpen()) throw interruption(stream);
    return link.subscriber.linkId;
  }

  onOpen({ streamId, linkId, farLinkId, audio, video }: Opening, nodeId: string): void {
    const stream = this.#room.find(streamId);
    if (!stream?.isAnnounced) throw noSuchStream(streamId);
    if (stream.nodeId || stream.info.interrupted) throw interruption(stream);
    if (stream.route) throw new ErizoError('conflict', 'The room is not peer-to-peer here');
    const member = this.#standIn(streamId, nodeId);
    const members = { publisher: stream.owner, subscriber: member };
    const ids = { publisher: linkId, subscriber: farLinkId };
    const link = this.#room.links.open(streamId, members, { audio, video }, ids);
    stream.subscriptions.set(member, { member, data: false, link });
  }

  onClose({ streamId, linkId }: Params<MirrorApi, 'close-link'>): void {
    this.#closeWhere(this.#room.find(streamId), (link) => link === linkId);
  }

  onSignal({ streamId, linkId, signal }: Params<MirrorApi, 'signal'>): void {
    for (const { link } of this.#room.find(streamId)?.subscriptions.values() ?? []) {
      const end = [link?.publisher, link?.subscriber].find((each) => each?.linkId === linkId);
      end?.member.client.notify('peer-signal', { linkId, signal });
    }
  }

  /** Closes the links to that node's subscribers. Those to its publishers go with their streams. */
  onNodeGone(nodeId: string): void {
    for (const stream of this.#room.ownStreams) {
      this.#closeWhere(stream, (_, member) => this.#nodesOfStandIns.get(member) === nodeId);
    }
  }

  #closeWhere(
    stream: RoomStream | undefined,
    matches: (publisherLinkId: string, subscriber: Member) => boolean,
  ): void {
    if (!stream) return;
    for (const { member, link } of stream.subscriptions.values()) {
      if (link && matches(link.publisher.linkId, member)) this.#room.unsubscribe(stream, member);
    }
  }

  #standIn(streamId: number, nodeId: string): Member {
    const notify: Member['client']['notify'] = (method, params: object) => {
      const { linkId, signal } = params as Params<MirrorApi, 'signal'>;
      if (method === 'peer-signal') this.#post('signal', { streamId, linkId, signal }, nodeId);
      if (method === 'peer-unsubscribed') this.#post('close-link', { streamId, linkId }, nodeId);
    };
    const member = { id: nodeId, username: '', role: '', recovers: false, client: { notify } };
    this.#nodesOfStandIns.set(member, nodeId);
    return member;
  }
}
