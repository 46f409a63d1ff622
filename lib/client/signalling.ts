import { ErizoError } from '../protocol/errors.js';
import { clientApi, controllerApi } from '../protocol/signalling.js';
import type { Handlers, Remote } from '../rpc/api.js';
import { RpcPeer } from '../rpc/peer.js';
import { Heartbeat } from './heartbeat.js';
import { warn } from './log.js';
import { Deferred } from './promises.js';

const TIMEOUT_MS = 20_000;

export type Controller = Remote<typeof controllerApi>;

/**
 * The WebSocket to the controller. Code that awaits a request directly resumes before the next
 * message is handled, so replies and notifications take effect in the order they were sent.
 */
export class Signalling {
  readonly #socket: WebSocket;
  readonly #peer: RpcPeer<typeof clientApi, typeof controllerApi>;
  readonly #opened = new Deferred<undefined>();
  readonly #openTimer: ReturnType<typeof setTimeout>;
  #heartbeat: Heartbeat | undefined;
  #inbox = Promise.resolve();
  #closed = false;

  /** `onLost` is told when the link ends by anything but `close`. */
  constructor(
    socket: WebSocket,
    handlers: Handlers<typeof clientApi>,
    onLost: (reason: ErizoError) => void,
  ) {
    this.#socket = socket;
    this.#peer = new RpcPeer({
      serves: clientApi,
      calls: controllerApi,
      handlers,
      send: (message) => {
        socket.send(JSON.stringify(message));
      },
      timeoutMs: TIMEOUT_MS,
      onProblem: (error, method) => {
        warn(`Signalling problem in ${method ?? 'a message'}`, error);
      },
    });

    let problem = `Cannot reach the server at ${socket.url}`;
    const lose = (detail: string) => {
      if (this.#closed) return;
      const reason = new ErizoError('unavailable', detail ? `${problem}: ${detail}` : problem);
      this.close(reason);
      onLost(reason);
    };
    this.#openTimer = setTimeout(lose, TIMEOUT_MS, 'no answer');
    socket.addEventListener('open', () => {
      if (this.#closed) return;
      problem = 'The connection to the server was lost';
      clearTimeout(this.#openTimer);
      this.#heartbeat = new Heartbeat(
        () => {
          this.#peer.request('ping', {}).catch(() => undefined); // only silence counts
        },
        () => {
          lose('it has stopped answering');
        },
      );
      this.#opened.resolve(undefined);
    });
    socket.addEventListener('message', ({ data }) => {
      this.#heartbeat?.heard();
      this.#inTurn(() => {
        this.#peer.receiveJson(String(data));
      });
    });
    socket.addEventListener('close', ({ reason }) => {
      this.#inTurn(() => {
        lose(reason);
      });
    });
    // `close` follows, but outside browsers an `error` with no listener ends the process.
    socket.addEventListener('error', () => undefined);
  }

  get opened(): Promise<void> {
    return this.#opened.promise;
  }

  get controller(): Controller {
    return this.#peer;
  }

  /** Fails every open and later request with `reason`. */
  close(reason: ErizoError): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#openTimer);
    this.#heartbeat?.stop();
    this.#opened.reject(reason);
    this.#peer.close(reason);
    this.#socket.close();
  }

  /** Some WebSockets deliver several messages in one task, ahead of any promise's reactions. */
  #inTurn(action: () => void): void {
    this.#inbox = this.#inbox.then(action);
  }
}
