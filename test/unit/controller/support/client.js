import { EXTENSION_URIS } from '../../../../lib/protocol/media.ts';
import { clientApi, controllerApi } from '../../../../lib/protocol/signalling.ts';
import { RpcPeer } from '../../../../lib/rpc/peer.ts';

export const CONNECTION_INFO = {
  ice: { ufrag: 'user', pwd: 'p'.repeat(24) },
  dtls: {
    role: 'actpass',
    fingerprints: [{ algorithm: 'sha-256', value: Array(32).fill('0F').join(':') }],
  },
  candidates: [],
};

export const CAMERA = {
  audio: true,
  video: true,
  screen: false,
  label: 'camera',
  attributes: {},
  singlePC: true,
};

export const CHAT = { ...CAMERA, audio: false, video: false, data: true };

const codec = (name, clockRate, payloadType, more) => ({
  name,
  clockRate,
  payloadType,
  parameters: {},
  feedback: [],
  ...more,
});

const OFFERED_CODECS = {
  audio: [codec('PCMU', 8000, 0), codec('OPUS', 48_000, 109, { channels: 2 })],
  video: [codec('VP9', 90_000, 121), codec('vp8', 90_000, 120, { feedback: ['nack', 'nack pli'] })],
};

/** The signalling half of a browser. It checks every message that it receives. */
export class TestClient {
  /** Every message received, in order. */
  received = [];
  /** Notifications that did not match their schema, and errors that named no request. */
  problems = [];
  #opened = new Set();
  #lastMid = 0;

  constructor(send) {
    this.sendText = send;
    this.peer = new RpcPeer({
      serves: clientApi,
      calls: controllerApi,
      handlers: Object.fromEntries(Object.keys(clientApi).map((name) => [name, () => undefined])),
      send: (message) => send(JSON.stringify(message)),
      timeoutMs: 3_600_000,
      onProblem: (error) => this.problems.push(error),
    });
  }

  receive(json) {
    this.received.push(JSON.parse(json));
    this.peer.receiveJson(json);
  }

  request(method, params) {
    return this.peer.request(method, params);
  }

  events(name) {
    return this.received.filter(({ method }) => method === name).map(({ params }) => params);
  }

  /** The kinds of message received since the last call. */
  takeOrder() {
    return this.received.splice(0).map(({ method }) => method ?? 'reply');
  }

  async join(token, recover) {
    this.joined = await this.request('join', { protocol: 1, token, recover });
    return this;
  }

  async rejoin(ticket) {
    this.joined = await this.request('rejoin', { protocol: 1, ticket });
    return this;
  }

  offerFor({ mediaId, tracks }) {
    return {
      mediaId,
      tracks: tracks.map(({ kind }) => ({
        kind,
        mid: String(++this.#lastMid),
        codecs: structuredClone(OFFERED_CODECS[kind]),
        extensions: [
          { id: 3, uri: EXTENSION_URIS.mid },
          { id: 7, uri: 'urn:example:unknown' },
        ],
      })),
    };
  }

  negotiate(placement, add = [this.offerFor(placement)]) {
    const { connectionId } = placement;
    const connection = this.#opened.has(connectionId) ? undefined : CONNECTION_INFO;
    this.#opened.add(connectionId);
    return this.request('negotiate', { connectionId, connection, add });
  }

  ready({ connectionId, mediaId }) {
    return this.request('ready', { connectionId, mediaIds: [mediaId] });
  }

  reserveSubscription(streamId, options) {
    const params = { streamId, audio: true, video: true, singlePC: true, ...options };
    return this.request('subscribe', params);
  }

  /** Publishes a stream that has no placement, and returns its id. */
  async announce(description) {
    return (await this.request('publish', description)).streamId;
  }

  /** `edit` may change each offered track. */
  async publish(options, edit) {
    return this.#complete(await this.request('publish', { ...CAMERA, ...options }), edit);
  }

  restore({ streamId, proof }, options) {
    return this.publish({ ...options, restore: { streamId, proof } });
  }

  async subscribe(streamId, options, edit) {
    return this.#complete(await this.reserveSubscription(streamId, options), edit);
  }

  async #complete(reply, edit = () => undefined) {
    const offer = this.offerFor(reply.placement);
    offer.tracks.forEach(edit);
    const answer = await this.negotiate(reply.placement, [offer]);
    await this.ready(reply.placement);
    return { ...reply, answer };
  }
}
