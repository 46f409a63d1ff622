import { ErizoError } from '../protocol/errors.js';
import { Budget, bytesOf, MESSAGE_BYTES, RATES } from './budget.js';
import type { Connections } from './connections.js';
import type { ParticipantOptions, Request } from './participant.js';
import { authorize } from './permissions.js';
import { kindsOf, notRouted, type RoomStream } from './room.js';
import { videoCap } from './video-limits.js';

/** Writing a message to a socket costs about as much as this many more bytes in it. */
const DELIVERY_BYTES = 1024;

/** What one client does with its own streams. */
export class Publisher {
  readonly #options: ParticipantOptions;
  readonly #connections: Connections;
  readonly #broadcasts = new Budget(RATES.broadcast);
  readonly #data = new Budget(RATES.data);
  readonly #fanOut = new Budget(RATES.dataFanOut);

  constructor(options: ParticipantOptions, connections: Connections) {
    this.#options = options;
    this.#connections = connections;
  }

  async publish({ singlePC: wantsSinglePC, settings: asked, ...description }: Request<'publish'>) {
    const { member, room, roles, placer, videoLimits, codecs } = this.#options;
    authorize(roles, member.role, 'publish', description);
    const kinds = kindsOf(description);
    if (kinds.length === 0 && !description.data) {
      throw new ErizoError('bad-request', 'Expected audio, video or data');
    }
    this.#broadcasts.pay(MESSAGE_BYTES + bytesOf(description.attributes));
    const settings = { ...asked, maxVideoBW: videoCap(videoLimits, asked?.maxVideoBW) };

    if (kinds.length === 0 || room.isPeerToPeer) {
      const stream = room.reserve(description, member, undefined);
      const streamId = stream.info.id;
      if (description.video) room.applySettings(stream, { maxVideoBW: settings.maxVideoBW });
      // After the reply, from which the publisher learns that the stream is its own.
      setImmediate(() => {
        room.announce(streamId);
      });
      return { streamId, ...capOf(stream) };
    }

    const stream = await placer.place(room, member, description, wantsSinglePC);
    const streamId = stream.info.id;
    const singlePC = wantsSinglePC && stream.route.allowsSinglePC;
    try {
      const reservation = { clientId: member.id, streamId, kinds, singlePC, codecs, settings };
      const erizo = this.#connections.erizo(stream.route.erizoId);
      const placement = await erizo.request('publish', reservation);
      this.#connections.remember(placement);
      room.applySettings(stream, settings);
      return { streamId, placement, ...capOf(stream) };
    } catch (error) {
      room.remove(streamId);
      throw error;
    }
  }

  async update({ streamId, settings: asked }: Request<'update-publication'>) {
    const { member, room, videoLimits } = this.#options;
    const stream = this.#ownStream(streamId);
    const maxVideoBW = videoCap(videoLimits, asked.maxVideoBW ?? stream.maxVideoBW);
    const settings = { ...asked, maxVideoBW };
    if (stream.route) {
      const update = { clientId: member.id, streamId, settings };
      await this.#connections.erizo(stream.route.erizoId).request('update-publication', update);
    } else if (asked.muteAudio || asked.muteVideo) {
      throw notRouted(stream, 'mute');
    }
    room.applySettings(stream, settings);
    return capOf(stream);
  }

  async unpublish({ streamId }: Request<'unpublish'>) {
    const { member, room } = this.#options;
    const { route } = this.#ownStream(streamId);
    if (route) {
      const erizo = this.#connections.erizo(route.erizoId);
      await erizo.request('unpublish', { clientId: member.id, streamId });
    }
    // Not sooner: the reply to someone's subscribe may still be on its way.
    room.remove(streamId);
    return {};
  }

  setAttributes({ streamId, attributes }: Request<'set-attributes'>) {
    const stream = this.#ownStream(streamId);
    this.#broadcasts.pay(MESSAGE_BYTES + bytesOf(attributes));
    this.#options.room.setAttributes(stream, attributes);
    return {};
  }

  sendData(params: Request<'send-data'>) {
    const { info, subscriptions } = this.#ownStream(params.streamId);
    if (!info.data) throw new ErizoError('bad-request', 'The stream was published without data');
    const bytes = bytesOf(params.message);
    this.#data.pay(MESSAGE_BYTES + bytes);
    const readers = [...subscriptions.values()].filter(({ data }) => data);
    this.#fanOut.pay(readers.length * (DELIVERY_BYTES + bytes));
    for (const { member } of readers) member.client.notify('stream-data', params);
    return {};
  }

  #ownStream(streamId: number): RoomStream {
    const { member, room } = this.#options;
    const stream = room.get(streamId, member);
    if (stream.owner !== member) {
      throw new ErizoError('unauthorized', `Stream ${String(streamId)} belongs to another client`);
    }
    return stream;
  }
}

function capOf({ maxVideoBW }: RoomStream): { maxVideoBW?: number } {
  return maxVideoBW > 0 ? { maxVideoBW } : {};
}
