// Janus's signalling over one WebSocket.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';

const RETRY_MS = 50;
const MAX_ATTEMPTS = 400;

export class JanusClient {
  #socket;
  #waiting = new Map();
  #transactions = 0;

  /** Janus prints nothing certain when it listens, so this tries until it does. */
  static async connect(url) {
    for (let attempt = 1; ; attempt++) {
      const socket = new WebSocket(url, 'janus-protocol');
      try {
        await once(socket, 'open');
        return new JanusClient(socket);
      } catch (cause) {
        if (attempt === MAX_ATTEMPTS) throw new Error(`Janus did not open ${url}`, { cause });
        await sleep(RETRY_MS);
      }
    }
  }

  constructor(socket) {
    this.#socket = socket;
    socket.on('message', (data) => this.#receive(JSON.parse(data)));
    socket.on('error', (error) => this.#failAll(error));
    socket.on('close', () => this.#failAll(new Error('The connection to Janus closed')));
  }

  request(message) {
    const transaction = String(this.#transactions++);
    return new Promise((resolve, reject) => {
      this.#waiting.set(transaction, { resolve, reject });
      this.#socket.send(JSON.stringify({ ...message, transaction }), (error) => {
        if (error) reject(error);
      });
    });
  }

  /** A new session with one handle on the plugin, which can have one PeerConnection. */
  async attach(plugin) {
    const session = { session_id: (await this.request({ janus: 'create' })).data.id };
    const { id } = (await this.request({ janus: 'attach', plugin, ...session })).data;
    return {
      send: (body, jsep) =>
        this.request({ janus: 'message', ...session, handle_id: id, body, jsep }),
      whenUp: () =>
        new Promise((resolve, reject) => this.#waiting.set(`up ${id}`, { resolve, reject })),
    };
  }

  close() {
    this.#socket.terminate();
  }

  #receive(message) {
    if (message.janus === 'ack') return;
    const isAboutMedia = ['webrtcup', 'hangup'].includes(message.janus);
    const key = isAboutMedia ? `up ${message.sender}` : message.transaction;
    const waiter = this.#waiting.get(key);
    this.#waiting.delete(key);
    const problem = message.error?.reason ?? message.plugindata?.data.error ?? message.reason;
    if (problem) waiter?.reject(new Error(`Janus: ${problem}`));
    else waiter?.resolve(message);
  }

  #failAll(error) {
    for (const { reject } of this.#waiting.values()) reject(error);
    this.#waiting.clear();
  }
}
