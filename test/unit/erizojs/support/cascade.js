import { pino } from 'pino';
import { codecsOf } from '../../../../lib/config/media.ts';
import { ErizoJs } from '../../../../lib/erizojs/erizojs.ts';
import { ErizoError } from '../../../../lib/protocol/errors.ts';
import { EXTENSION_URIS } from '../../../../lib/protocol/media.ts';
import { CONNECTION_INFO } from '../../controller/support/client.js';
import { FakeEngine } from '../../controller/support/fake-engine.js';

export const streamId = 7;
const asSent = (value) => JSON.parse(JSON.stringify(value));

/** Several ErizoJS that reach each other, with no controller and no agent. */
export class Cascade {
  /** By id. */
  nodes = new Map();
  /** The method of every request between them. */
  sent = [];
  /** Gives a request's fate: `lost`, `unanswered` (it takes effect), or nothing for delivery. */
  fate = () => undefined;
  /** In ms, each way. */
  delay = () => 1;
  #options;
  #lastPort = 40_000;
  /** By sender and receiver: the last message, which the next may not overtake. */
  #queues = new Map();

  constructor({ fanOut = 8, createEngine } = {}) {
    createEngine ??= (onEvent) => new FakeEngine(++this.#lastPort, onEvent);
    this.#options = { fanOut, createEngine };
  }

  add(...ids) {
    return ids.map((id) => {
      const node = new Node(id, this.#options, (to, message) => this.#ask(id, to, message));
      this.nodes.set(id, node);
      return node;
    });
  }

  kill(node) {
    this.nodes.delete(node.id);
    node.erizoJs.close();
    for (const { handlers } of this.nodes.values()) handlers['peer-exited']({ erizoId: node.id });
  }

  close() {
    const all = [...this.nodes.values()];
    this.nodes.clear();
    for (const { erizoJs } of all) erizoJs.close();
  }

  /**
   * Follows a subscription back through the fake engines alone. Returns the ids from the publisher's
   * ErizoJS on, or undefined if no packet could arrive.
   */
  routeOf(node, nativeId) {
    const route = [];
    while (route.length <= this.nodes.size) {
      route.unshift(node.id);
      const feed = node.engine.streams.get(node.engine.streams.get(nativeId)?.sourceId);
      if (!node.engine.connections.has(feed?.connectionId)) return undefined;
      if (!feed.isRelayed) return route;
      const relayOf = ({ engine }) =>
        [...engine.streams].find(([, it]) => it.ssrc === feed.ssrc && it.layers > 0);
      node = [...this.nodes.values()].find(relayOf);
      if (!node) return undefined;
      [nativeId] = relayOf(node);
    }
    return undefined;
  }

  /** Does what the engine's timeouts do to a link whose other end has gone. */
  expireLinks() {
    const ends = [...this.nodes.values()].flatMap(({ engine, linkIds }) =>
      linkIds.map((id) => {
        const ufrag = engine.connections.get(id).options.dial?.ufrag ?? `ufrag${id}`;
        return { engine, id, ufrag };
      }),
    );
    for (const { engine, id, ufrag } of ends) {
      if (ends.filter((end) => end.ufrag === ufrag).length === 2) continue;
      engine.emit({ type: 'connection-state', connectionId: id, state: 'failed' });
    }
  }

  async #ask(from, to, message) {
    this.sent.push(message.method);
    const fate = this.fate(from, to, message.method);
    await this.#travel(from, to);
    if (fate === 'lost' || !this.nodes.has(from) || !this.nodes.has(to)) {
      throw new ErizoError('unavailable', 'The bus is down');
    }
    const reply = await this.nodes.get(to).handlers.peer(asSent(message));
    await this.#travel(to, from);
    if (fate === 'unanswered') throw new ErizoError('timeout', 'No reply');
    return asSent(reply);
  }

  #travel(from, to) {
    const pause = () => new Promise((resolve) => setTimeout(resolve, this.delay()));
    const arrival = Promise.resolve(this.#queues.get(`${from} ${to}`)).then(pause);
    this.#queues.set(`${from} ${to}`, arrival);
    return arrival;
  }
}

class Node {
  /** What its controller was told. */
  told = [];

  constructor(id, { fanOut, createEngine }, askPeer) {
    this.id = id;
    this.erizoJs = new ErizoJs({
      erizoId: id,
      createEngine: (onEvent) => (this.engine = createEngine(onEvent)),
      icePlan: () => ({ advertised: ['127.0.0.1'] }),
      ffmpeg: { inputHosts: [] },
      controller: { notify: (method, params) => this.told.push({ method, ...params }) },
      relay: { fanOut, askPeer },
      log: pino({ level: 'silent' }),
    });
    this.handlers = this.erizoJs.handlers;
  }

  /** A camera in simulcast, unless told otherwise. */
  publish({ clientId = 'publisher', codecs = codecsOf(undefined), rids, ...more } = {}) {
    const stream = { streamId, kinds: ['audio', 'video'], singlePC: false, settings: {}, ...more };
    const placement = this.handlers.publish({ clientId, codecs, ...stream });
    this.#negotiate(clientId, placement, (kind) => {
      const simulcast = (rids ?? ['l', 'm', 'h']).map((rid) => ({ rid }));
      return { source: { encodings: kind === 'video' ? simulcast : [{ ssrc: 11 }] } };
    });
  }

  unpublish(clientId = 'publisher') {
    this.handlers.unpublish({ clientId, streamId });
  }

  /** Resolves with the subscription's id in a fake engine. */
  async subscribe(origin, clientId = 'viewer', id = streamId) {
    const placement = await this.handlers.subscribe({
      ...{ clientId, streamId: id, kinds: ['audio', 'video'], singlePC: false, settings: {} },
      origin: { erizoId: origin.id },
    });
    this.#negotiate(clientId, placement, () => ({}));
    return [...(this.engine.streams?.keys() ?? [])].at(-1);
  }

  unsubscribe(clientId = 'viewer') {
    this.handlers.unsubscribe({ clientId, streamId });
  }

  moveOrigin({ id }) {
    this.handlers['move-origin']({ streamId, origin: { erizoId: id } });
  }

  async relays(direction) {
    const { relays } = await this.handlers.stats({});
    return relays.filter((relay) => relay.direction === direction);
  }

  /** Of a fake engine. */
  get linkIds() {
    return [...this.engine.connections].filter(([, { isLink }]) => isLink).map(([id]) => id);
  }

  #negotiate(clientId, { connectionId, mediaId, tracks }, sourceOf) {
    const offer = tracks.map(({ kind, codecs: [codec] }, index) => ({
      kind,
      mid: String(index),
      codecs: [{ ...codec, payloadType: 96 + index }],
      extensions: [EXTENSION_URIS.mid, EXTENSION_URIS.rid].map((uri, id) => ({ id: id + 1, uri })),
      ...sourceOf(kind),
    }));
    const ids = { clientId, connectionId };
    const add = [{ mediaId, tracks: offer }];
    const { refused } = this.handlers.negotiate({ ...ids, connection: CONNECTION_INFO, add });
    if (refused.length > 0) throw ErizoError.from(refused[0].error);
    this.handlers.ready({ ...ids, mediaIds: [mediaId] });
  }
}
