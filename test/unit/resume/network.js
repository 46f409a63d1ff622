import { EventEmitter } from 'node:events';
import { pino } from 'pino';
import { vi } from 'vitest';
import { Signalling } from '../../../lib/client/signalling.ts';
import { Resumptions } from '../../../lib/controller/resumptions.ts';
import { serveSocket } from '../../../lib/controller/websocket.ts';

const [CONNECTING, OPEN, CLOSING, CLOSED] = [0, 1, 2, 3];
const log = pino({ level: 'silent' });

/** A WebSocket on the fake clock, with a browser's end and a server's. */
class Wire {
  isCut = false;
  #network;

  constructor(network) {
    this.#network = network;
    const toClient = (action) => this.#carry(network.latency.down, action);
    const toServer = (action) => this.#carry(network.latency.up, action);
    this.client = Object.assign(new EventTarget(), {
      readyState: CONNECTING,
      send: (text) => toServer(() => this.server.emit('message', Buffer.from(text), false)),
      close: (code = 1005) => {
        if (this.client.readyState === CONNECTING) this.isCut = true;
        this.client.readyState = CLOSING;
        toServer(() => this.closeServer(code));
      },
    });
    this.server = Object.assign(new EventEmitter(), {
      OPEN,
      readyState: OPEN,
      bufferedAmount: 0,
      send: (data) => toClient(() => this.#fire('message', { data })),
      ping: () => toClient(() => toServer(() => this.server.emit('pong'))),
      pause: () => (this.server.isPaused = true),
      resume: () => (this.server.isPaused = false),
      close: (code, reason) => {
        this.server.readyState = CLOSING;
        toClient(() => this.closeClient(code, reason));
      },
      terminate: () => {
        queueMicrotask(() => this.closeServer(1006));
        toClient(() => this.closeClient(1006));
      },
    });
    toServer(() => {
      if (network.isRefusing) return toClient(() => this.closeClient(1006));
      serveSocket(this.server, new EventEmitter(), network.server);
      toClient(() => {
        this.client.readyState = OPEN;
        this.#fire('open');
      });
    });
  }

  /** Loses all that is on its way. An end that is not told must find out by itself. */
  cut({ tellsClient = true, tellsServer = true } = {}) {
    this.isCut = true;
    if (tellsClient) this.closeClient(1006);
    if (tellsServer) this.closeServer(1006);
  }

  closeClient(code, reason = '') {
    if (this.client.readyState === CLOSED) return;
    this.client.readyState = CLOSED;
    this.#fire('close', { code, reason });
  }

  closeServer(code) {
    if (this.server.readyState === CLOSED) return;
    this.server.readyState = CLOSED;
    this.server.emit('close', code);
  }

  #fire(type, fields) {
    this.client.dispatchEvent(Object.assign(new Event(type), fields));
  }

  #carry(delay, action) {
    setTimeout(() => {
      if (this.#network.isDark) this.isCut = true;
      if (!this.isCut) this.#network.beforeDelivery(this);
      if (!this.isCut) action();
    }, delay);
  }
}

/** Stands in for a room: it answers every request, and records the data that it gets. */
function createSession(channel) {
  const session = {
    channel,
    data: [],
    hasJoined: false,
    isClosed: false,
    close: () => (session.isClosed = true),
    tell: (message) =>
      channel.send(JSON.stringify({ method: 'stream-data', params: { streamId: 1, message } })),
    receive(json) {
      const { id, method, params } = JSON.parse(json);
      if (method === 'send-data') session.data.push(params.message);
      let result = {};
      if (method === 'join') {
        session.hasJoined = true;
        if (params.recover) channel.allowResume();
        result = { clientId: 'client', roomId: 'room', iceServers: [], streams: [] };
      }
      channel.send(JSON.stringify({ id, result }));
    },
  };
  return session;
}

/** The real client and the real sockets' side of the server, with all between them simulated. */
export class Network {
  latency = { up: 5, down: 5 };
  /** Nothing gets through, and nobody is told. */
  isDark = false;
  /** Nothing listens. */
  isRefusing = false;
  beforeDelivery = () => undefined;
  wires = [];
  #sessions = [];

  constructor() {
    this.restartServer();
  }

  restartServer() {
    const accept = (channel) => this.#sessions[this.#sessions.push(createSession(channel)) - 1];
    this.server = { controller: { accept }, resumptions: new Resumptions(), log };
  }

  get wire() {
    return this.wires.at(-1);
  }

  connect({ isServerUp, persistent } = {}) {
    const client = { data: [], events: [] };
    const createWebSocket = () => this.wires[this.wires.push(new Wire(this)) - 1].client;
    client.signalling = new Signalling({
      platform: { createWebSocket, isServerUp },
      url: 'wss://server.test/signalling',
      persistent,
      handlers: { 'stream-data': ({ message }) => client.data.push(message) },
      onInterrupted: () => client.events.push('interrupted'),
      onResumed: () => client.events.push('resumed'),
      onLost: ({ message }) => client.events.push(message),
    });
    client.send = (message) =>
      client.signalling.controller.request('send-data', { streamId: 1, message });
    return client;
  }

  async join({ recover = true, ...options } = {}) {
    const client = this.connect(options);
    const { opened, controller } = client.signalling;
    const joined = opened.then(() => controller.request('join', { protocol: 1, recover }));
    await vi.advanceTimersByTimeAsync(2 * (this.latency.up + this.latency.down));
    await joined;
    return { client, session: this.#sessions.at(-1) };
  }
}
