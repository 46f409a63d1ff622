import { ErizoError } from '../../../../lib/protocol/errors.js';
import { clientApi, controllerApi } from '../../../../lib/protocol/signalling.js';
import { RpcPeer } from '../../../../lib/rpc/peer.js';

const plain = { parameters: {}, feedback: [] };
const CODECS = {
  audio: { name: 'OPUS', clockRate: 48_000, channels: 2, ...plain },
  video: { name: 'VP8', clockRate: 90_000, ...plain },
};
const CONNECTION_INFO = {
  ice: { ufrag: 'server', pwd: 's'.repeat(22), lite: true },
  dtls: { role: 'passive', fingerprints: [{ algorithm: 'sha-256', value: 'CC:DD' }] },
  candidates: [],
};

/** Delivers in order, after a delay; whatever is due together arrives in one task. */
function createWire(delay) {
  const queue = [];
  const flush = () => {
    for (const deliver of queue.splice(0)) deliver();
  };
  return (deliver) => queue.push(deliver) === 1 && setTimeout(flush, delay());
}

/** The controller's side of the protocol, for one client. */
export class FakeServer {
  /** Every message from the client but its pings. */
  received = [];
  /** Replaces a method: it gets the parameters and the usual handler. */
  overrides = {};
  iceServers = [];
  p2p = false;
  codecs = { ...CODECS };
  streams = new Map();
  media = new Map();
  connections = new Map();
  #lastId = 0;
  #toClient;
  #toServer;

  constructor(delay) {
    this.#toClient = createWire(delay);
    this.#toServer = createWire(delay);
  }

  accept(url) {
    const handlers = Object.entries(this.#handlers()).map(([method, usual]) => [
      method,
      (params) => (this.overrides[method] ?? usual)(params, usual),
    ]);
    this.peer = new RpcPeer({
      serves: controllerApi,
      calls: clientApi,
      handlers: Object.fromEntries(handlers),
      send: (message) => this.#fire('message', { data: JSON.stringify(message) }),
      timeoutMs: 1000,
      onProblem: () => undefined,
    });
    this.socket = Object.assign(new EventTarget(), {
      url,
      send: (text) =>
        this.#toServer(() => {
          const message = JSON.parse(text);
          if (message.method !== 'ping') this.received.push(message);
          this.peer.receiveJson(text);
        }),
      close: () => this.hangUp(),
    });
    if (this.unreachable) this.hangUp();
    else this.#fire('open');
    return this.socket;
  }

  hangUp() {
    this.#fire('close', { reason: '' });
  }

  paramsOf(name) {
    return this.received.filter(({ method }) => method === name).map(({ params }) => params);
  }

  addStream(description = {}, id = ++this.#lastId) {
    const defaults = { audio: true, video: true, screen: false, label: 'label', attributes: {} };
    const stream = { ...defaults, ...description, id };
    this.streams.set(id, stream);
    this.peer?.notify('stream-added', { stream });
    return id;
  }

  removeStream(streamId) {
    if (this.streams.delete(streamId)) this.peer.notify('stream-removed', { streamId });
    for (const media of this.media.values()) if (media.streamId === streamId) this.#forget(media);
  }

  failMedia(media, message) {
    const { connectionId, mediaId } = media;
    this.peer.notify('media-failed', {
      connectionId,
      mediaId,
      error: { code: 'internal', message },
    });
    if (media.sends) this.removeStream(media.streamId);
    else this.#forget(media);
  }

  failConnection(connectionId, message) {
    this.#closeConnection(connectionId, { code: 'connection-failed', message });
  }

  #closeConnection(connectionId, error) {
    if (!this.connections.delete(connectionId)) return;
    this.peer.notify('connection-closed', { connectionId, error });
    for (const media of this.media.values()) {
      if (media.connectionId !== connectionId) continue;
      if (media.sends) this.removeStream(media.streamId);
      else this.#forget(media);
    }
  }

  #fire(type, fields) {
    this.#toClient(() => this.socket.dispatchEvent(Object.assign(new Event(type), fields)));
  }

  #forget({ mediaId, connectionId }) {
    this.media.delete(mediaId);
    if ([...this.media.values()].some((other) => other.connectionId === connectionId)) return;
    if (this.connections.delete(connectionId))
      this.peer.notify('connection-closed', { connectionId });
  }

  #find(streamId, sends) {
    return [...this.media.values()].find(
      (each) => each.streamId === streamId && each.sends === sends,
    );
  }

  #isRouted({ audio, video, source }) {
    return !this.p2p && !source && (audio || video);
  }

  #hold(streamId, params, sends) {
    const mediaId = `media${++this.#lastId}`;
    this.media.set(mediaId, { mediaId, streamId, sends, params, ready: true });
  }

  #place(streamId, params, sends) {
    const { singlePC } = params;
    const [sharedId] = [...this.connections].find(([, state]) => state.singlePC) ?? [];
    const connectionId = (singlePC && sharedId) || `c${++this.#lastId}`;
    if (!this.connections.has(connectionId))
      this.connections.set(connectionId, { open: false, singlePC });
    const mediaId = `media${++this.#lastId}`;
    this.media.set(mediaId, { mediaId, connectionId, streamId, sends, params, ready: false });
    const tracks = ['audio', 'video']
      .filter((kind) => params[kind])
      .map((kind) => ({
        kind,
        codecs: [this.codecs[kind]],
        extensions: ['urn:ietf:params:rtp-hdrext:sdes:mid'],
      }));
    return { erizoId: 'erizo', connectionId, singlePC, mediaId, tracks };
  }

  #negotiate({ connectionId, connection, add }) {
    const state = this.connections.get(connectionId) ?? fail('not-found', 'No such connection');
    if (state.open === Boolean(connection)) fail('conflict', 'Connection info comes once, first');
    state.open = true;
    const answer = (mediaId, track) => ({
      ...track,
      rids: track.source?.encodings.flatMap(({ rid }) => rid ?? []),
      source: this.media.get(mediaId).sends ? undefined : { encodings: [{ ssrc: ++this.#lastId }] },
    });
    const error = { code: 'not-found', message: 'No such media' };
    return {
      connection: connection && CONNECTION_INFO,
      added: add
        .filter(({ mediaId }) => this.media.has(mediaId))
        .map(({ mediaId, tracks }) => ({ mediaId, tracks: tracks.map((t) => answer(mediaId, t)) })),
      refused: add
        .filter(({ mediaId }) => !this.media.has(mediaId))
        .map(({ mediaId }) => ({ mediaId, error })),
    };
  }

  #handlers() {
    const held = (id, sends) => this.#find(id, sends) ?? fail('not-found', 'No such stream');
    return {
      join: () => ({
        clientId: 'me',
        roomId: 'room',
        p2p: this.p2p,
        iceServers: this.iceServers,
        streams: [...this.streams.values()],
      }),
      'update-publication': ({ streamId, settings }) => {
        const { params } = held(streamId, true);
        return { maxVideoBW: Object.assign(params.settings, settings).maxVideoBW };
      },
      'update-subscription': () => undefined,
      publish: (params) => {
        const streamId = ++this.#lastId;
        const { maxVideoBW } = params.settings;
        if (this.#isRouted(params)) {
          return { streamId, placement: this.#place(streamId, params, true), maxVideoBW };
        }
        this.#hold(streamId, params, true);
        queueMicrotask(() => this.addStream(params, streamId));
        return { streamId, maxVideoBW };
      },
      subscribe: (params) => {
        if (!this.streams.has(params.streamId)) fail('not-found', 'No such stream');
        if (this.#find(params.streamId, false)) fail('conflict', 'Already subscribed');
        if (this.#isRouted(params))
          return { placement: this.#place(params.streamId, params, false) };
        this.#hold(params.streamId, params, false);
        return params.audio || params.video ? { linkId: `link${params.streamId}` } : {};
      },
      unpublish: ({ streamId }) => this.removeStream(held(streamId, true).streamId),
      unsubscribe: ({ streamId }) => this.#forget(held(streamId, false)),
      negotiate: (params) => this.#negotiate(params),
      ready: ({ mediaIds }) => {
        for (const media of mediaIds.flatMap((id) => this.media.get(id) ?? [])) {
          media.ready = true;
          if (media.sends) this.addStream(media.params, media.streamId);
        }
      },
      'close-connection': ({ connectionId }) => this.#closeConnection(connectionId),
      ping: () => undefined,
      'stream-stats': () => fail('unavailable', 'There is no media to measure'),
      'start-recording': ({ streamId }) =>
        this.streams.has(streamId) ? { recordingId: 77 } : fail('not-found', 'No such stream'),
      'stop-recording': () => undefined,
      'send-data': () => undefined,
      'signal-peer': () => undefined,
      'update-client': () => undefined,
      candidate: () => undefined,
      'set-attributes': (params) => this.peer.notify('stream-attributes', params),
    };
  }
}

export function fail(code, message) {
  throw new ErizoError(code, message);
}
