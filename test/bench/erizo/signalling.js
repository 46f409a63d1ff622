import { once } from 'node:events';
import { WebSocket } from 'ws';
import { writeAnswer } from '../../../dist/sdp/answer.js';
import { describeTrack, readOffer } from '../../../dist/sdp/offer.js';

/** A user of the JSON protocol, whose one offer has a pair of sections for each stream to come. */
export class Member {
  #socket;
  #replies = new Map();
  #lastId = 0;
  #offer;
  #answer = { version: 1, sections: new Map() };

  constructor(url, offer) {
    this.#offer = readOffer(offer);
    this.#socket = new WebSocket(`${url.replace('http', 'ws')}/signalling`);
    this.#socket.on('message', (data) => {
      const reply = JSON.parse(data);
      this.#replies.get(reply.id)?.(reply);
      this.#replies.delete(reply.id);
    });
    const fail = (error) => this.#replies.forEach((settle) => settle({ error }));
    this.#socket.on('error', fail).on('close', () => fail(new Error('The socket closed')));
  }

  async join(token, options) {
    if (this.#socket.readyState !== WebSocket.OPEN) await once(this.#socket, 'open');
    await this.request('join', { protocol: 1, token, ...options });
  }

  /** Resolves to the stream's id. */
  async publish() {
    const media = { audio: true, video: true, singlePC: true };
    const details = { screen: false, label: 'bench', attributes: {} };
    const { streamId, placement } = await this.request('publish', { ...media, ...details });
    await this.#add([placement]);
    return streamId;
  }

  async subscribe(streamIds, settings) {
    const media = { audio: true, video: true, singlePC: true, settings };
    const replies = await Promise.all(
      streamIds.map((streamId) => this.request('subscribe', { streamId, ...media })),
    );
    await this.#add(replies.map(({ placement }) => placement));
  }

  answer() {
    return writeAnswer(this.#offer, this.#answer);
  }

  leave() {
    this.#socket.close(1000);
  }

  close() {
    this.#socket.terminate();
  }

  async #add(placements) {
    const { connectionId } = placements[0];
    const unused = this.#offer.sections.slice(this.#answer.sections.size);
    const add = placements.map(({ mediaId, tracks }) => ({
      mediaId,
      tracks: tracks.map((usable) => describeTrack(unused.shift(), usable)),
    }));
    const first = this.#answer.connection ? {} : { connection: this.#offer.connection };
    const reply = await this.request('negotiate', { connectionId, add, ...first });
    if (reply.refused.length > 0) throw new Error(reply.refused[0].error.message);
    this.#answer.connection ??= reply.connection;
    for (const { mid, source, ...track } of reply.added.flatMap(({ tracks }) => tracks)) {
      const sources = source ? [source] : [];
      this.#answer.sections.set(mid, { ...track, receives: !source, sources });
    }
    await this.request('ready', { connectionId, mediaIds: add.map(({ mediaId }) => mediaId) });
  }

  async request(method, params) {
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ id, method, params }));
    const { result, error } = await new Promise((settle) => this.#replies.set(id, settle));
    if (error) throw new Error(`${method}: ${error.message}`, { cause: error });
    return result;
  }
}
