import { CAMERA, CHAT, CONNECTION_INFO } from '../../unit/controller/support/client.js';
import { damageText, damageValue, pick } from './damage.js';
import { addSource, CANDIDATES, PUBLICATION_SETTINGS, SUBSCRIPTION_SETTINGS } from './samples.js';
import { SocketClient } from './socket-client.js';

const NOTIFICATIONS = new Set(['candidate', 'signal-peer']);

/** A client that does what each step says, and damages one of the step's messages on the way. */
export class Actor {
  /** One for each session that it has had. */
  clients = [];
  /** `{method, result, error}` of each request, once it is answered. */
  outcomes = [];
  #stage;
  #step;
  #sentInStep = 0;
  #opened = new Set();

  /** `stage` has the `world`, the socket `server`'s options and everyone's `replies`. */
  constructor(stage) {
    this.#stage = stage;
  }

  get client() {
    return this.clients.at(-1);
  }

  async take(step) {
    this.#step = step;
    this.#sentInStep = 0;
    await ACTIONS[step.action](this, step.choice);
  }

  /** One of the replies with this key: its own, or with `everyones` anybody's. */
  known(key, choice, everyones = false) {
    const replies = everyones ? this.#stage.replies : this.outcomes.map(({ result }) => result);
    const found = replies.filter((reply) => reply?.[key] !== undefined).reverse();
    return pick(found, choice) ?? { streamId: 1, linkId: 'none', proof: 'none', ticket: 'none' };
  }

  connectionId(choice) {
    return this.known('placement', choice).placement?.connectionId ?? 'none';
  }

  damaged = (value) => {
    const { damage, message } = this.#step;
    const isDue = damage && this.#sentInStep++ === message;
    return isDue ? damageValue(value, damage, this.#stage.replies) : value;
  };

  /** Resolves to the result if there is one by the time that the server is idle. */
  async send(method, params) {
    const { client } = this;
    const outcome = { method };
    if (NOTIFICATIONS.has(method)) {
      client.peer.notify(method, this.damaged(params));
    } else {
      client
        .request(method, this.damaged(params))
        .then((result) => this.#stage.replies.push((outcome.result = result)))
        .catch((error) => (outcome.error = error))
        .finally(() => this.outcomes.push(outcome));
    }
    if (!this.#step.hurries) await this.#stage.world.settle();
    return outcome.result;
  }

  async enter(method, entry) {
    this.clients.push(new SocketClient(this.#stage.server));
    entry ??= { token: await this.#stage.world.token(), recover: true };
    await this.send(method, { protocol: 1, ...entry });
  }

  /** Sends `publish` or `subscribe`, and goes on to `ready` as far as the server lets it. */
  async addMedia(method, params) {
    const { placement } = (await this.send(method, params)) ?? {};
    if (!placement) return;
    const { connectionId, mediaId } = placement;
    const offer = this.client.offerFor(placement);
    if (method === 'publish') offer.tracks.forEach(addSource);
    const connection = this.#opened.has(connectionId) ? undefined : CONNECTION_INFO;
    if (await this.send('negotiate', { connectionId, connection, add: [offer] })) {
      this.#opened.add(connectionId);
    }
    await this.send('ready', { connectionId, mediaIds: [mediaId] });
  }

  sendRawText(text) {
    const { damage } = this.#step;
    this.client.hasLied ||= Boolean(damage);
    this.client.sendText(damage ? damageText(text, damage.edit) : text);
  }
}

const isOdd = (choice) => choice % 2 === 1;
const aboutOwnStream = (method, more) => (actor, choice) =>
  actor.send(method, { streamId: actor.known('streamId', choice).streamId, ...more });
const aboutAnyStream = (method, more) => (actor, choice) =>
  actor.send(method, { streamId: actor.known('streamId', choice, true).streamId, ...more });

export const ACTIONS = {
  join: (actor) => actor.enter('join'),
  rejoin: (actor, choice) =>
    actor.enter('rejoin', { ticket: actor.known('ticket', choice).ticket }),
  publish: (actor, choice) =>
    actor.addMedia('publish', { ...CAMERA, singlePC: choice < 3, settings: PUBLICATION_SETTINGS }),
  chat: (actor) => actor.send('publish', CHAT),
  restore(actor, choice) {
    const { streamId, proof } = actor.known('proof', choice);
    return actor.addMedia('publish', { ...CAMERA, restore: { streamId, proof } });
  },
  subscribe(actor, choice) {
    const { streamId } = actor.known('streamId', choice, true);
    const wishes = { audio: true, video: true, data: true, settings: SUBSCRIPTION_SETTINGS };
    return actor.addMedia('subscribe', { streamId, singlePC: true, ...wishes });
  },
  unpublish: aboutOwnStream('unpublish'),
  unsubscribe: aboutAnyStream('unsubscribe'),
  'update-publication': aboutOwnStream('update-publication', { settings: PUBLICATION_SETTINGS }),
  'update-subscription': aboutAnyStream('update-subscription', { settings: SUBSCRIPTION_SETTINGS }),
  'set-attributes': aboutOwnStream('set-attributes', { attributes: { name: 'Ada' } }),
  'send-data': aboutOwnStream('send-data', { message: { text: 'Hello' } }),
  'stream-stats': aboutAnyStream('stream-stats'),
  'start-recording': aboutAnyStream('start-recording'),
  'stop-recording': (actor, choice) =>
    actor.send('stop-recording', { recordingId: actor.known('recordingId', choice).recordingId }),
  'update-client': (actor) => actor.send('update-client', { targetBandwidth: 1_000_000 }),
  ping: (actor) => actor.send('ping', {}),
  candidate: (actor, choice) =>
    actor.send('candidate', {
      connectionId: actor.connectionId(0),
      candidate: { candidate: pick(CANDIDATES, choice), sdpMid: '0', usernameFragment: 'user' },
    }),
  'restart-ice': (actor, choice) =>
    actor.send('restart-ice', {
      connectionId: actor.connectionId(0),
      ice: { ufrag: `user${choice}`, pwd: 'q'.repeat(24) },
    }),
  'close-connection': (actor, choice) =>
    actor.send('close-connection', {
      connectionId: actor.connectionId(0),
      recoverable: isOdd(choice),
    }),
  'signal-peer': (actor, choice) =>
    actor.send('signal-peer', {
      linkId: actor.known('linkId', choice, true).linkId,
      signal: { description: { type: 'offer', sdp: 'v=0' } },
    }),
  text: (actor) => actor.sendRawText('{"id":1000000,"method":"ping","params":{}}'),
  ack: (actor, choice) => actor.client.acknowledge(choice, actor.damaged),
  resume: (actor) => actor.client.resume(actor.damaged),
  'lose-socket': (actor) => actor.client.socket.terminate(),
  leave: (actor) => actor.client.socket.close(1000),
};
