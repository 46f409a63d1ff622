import { EventEmitter } from 'node:events';
import { serveSocket } from '../../../lib/controller/websocket.ts';
import { CLOSED_ABRUPTLY, readLinkFrame } from '../../../lib/protocol/resume.ts';
import { Replay } from '../../../lib/rpc/replay.ts';
import { TestClient } from '../../unit/controller/support/client.js';

/** The server's end of a WebSocket. What is on its way when it breaks is lost. */
class MemorySocket extends EventEmitter {
  OPEN = 1;
  readyState = this.OPEN;
  bufferedAmount = 0;

  constructor(deliver) {
    super();
    this.send = (json) => queueMicrotask(() => this.isOpen && deliver(json));
  }

  get isOpen() {
    return this.readyState === this.OPEN;
  }

  write = (json) => this.isOpen && this.emit('message', Buffer.from(json), false);
  ping = () => queueMicrotask(() => this.emit('pong'));
  pause() {}
  resume() {}
  terminate = () => this.close(CLOSED_ABRUPTLY);

  close(code) {
    if (!this.isOpen) return;
    this.readyState = 3;
    queueMicrotask(() => this.emit('close', code));
  }
}

/** A TestClient behind the server's real socket handler, so that it can resume. */
export class SocketClient extends TestClient {
  /** The id of each request sent. */
  requested = [];
  /** It has sent a damaged frame or envelope, and so may miss replies or get them twice. */
  hasLied = false;
  #server;
  #replay;
  #key;

  /** `server` holds the options of `serveSocket`. */
  constructor(server) {
    super((json) => {
      this.requested.push(...(/^\{"id":(\d+)/.exec(json)?.slice(1).map(Number) ?? []));
      this.#replay.send(json);
    });
    this.#server = server;
    this.#open();
    this.#replay = new Replay(this.socket.write);
    this.#replay.isKeeping = true;
  }

  /** Moves to a new socket. `edit` may change the frame that asks for the session. */
  resume(edit) {
    this.#replay.suspend();
    this.#open();
    this.hasLied ||= !this.#key;
    this.#writeFrame({ resume: { key: this.#key, received: this.#replay.received } }, edit);
  }

  /** Acknowledges all but the last `spared` messages. */
  acknowledge(spared, edit) {
    this.#writeFrame({ ack: Math.max(this.#replay.received - spared, 0) }, edit);
  }

  #writeFrame(frame, edit) {
    const edited = edit(frame);
    this.hasLied ||= edited !== frame;
    this.socket.write(JSON.stringify(edited));
  }

  #open() {
    this.socket?.terminate();
    this.socket = new MemorySocket((json) => this.#onText(json));
    serveSocket(this.socket, new EventEmitter(), this.#server);
  }

  #onText(json) {
    const frame = readLinkFrame(json);
    if (!frame) {
      this.#replay.take(json);
      this.receive(json);
    } else if ('resumable' in frame) {
      this.#key = frame.resumable;
      this.#replay.isAcknowledging = true;
    } else if ('ack' in frame) {
      this.#replay.acknowledge(frame.ack);
    } else {
      this.#replay.resume(frame.resumed, this.socket.write);
    }
  }
}
