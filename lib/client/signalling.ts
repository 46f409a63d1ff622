import type { ErizoError } from '../protocol/errors.js';
import { clientApi, controllerApi } from '../protocol/signalling.js';
import type { Handlers, Remote } from '../rpc/api.js';
import { RpcPeer } from '../rpc/peer.js';
import { Link, type LinkOptions } from './link.js';
import { warn } from './log.js';
import { Deferred } from './promises.js';

const TIMEOUT_MS = 20_000;

export type Controller = Remote<typeof controllerApi>;

export interface SignallingOptions extends Omit<LinkOptions, 'onOpened' | 'onMessage' | 'ping'> {
  handlers: Handlers<typeof clientApi>;
}

/**
 * One session with the controller. Code that awaits a request directly resumes before the next
 * message is handled, so replies and notifications take effect in the order they were sent.
 */
export class Signalling {
  readonly #link: Link;
  readonly #peer: RpcPeer<typeof clientApi, typeof controllerApi>;
  readonly #opened = new Deferred<undefined>();

  constructor(options: SignallingOptions) {
    this.#peer = new RpcPeer({
      serves: clientApi,
      calls: controllerApi,
      handlers: options.handlers,
      send: (message) => {
        this.#link.send(JSON.stringify(message));
      },
      timeoutMs: TIMEOUT_MS,
      onProblem: (error, method) => {
        warn(`Signalling problem in ${method ?? 'a message'}`, error);
      },
    });
    this.#link = new Link({
      ...options,
      onOpened: () => {
        this.#opened.resolve(undefined);
      },
      onMessage: (json) => {
        this.#peer.receiveJson(json);
      },
      ping: () => {
        this.#peer.request('ping', {}).catch(() => undefined); // only silence counts
      },
      onInterrupted: () => {
        this.#peer.holdTimeouts(true);
        options.onInterrupted();
      },
      onResumed: () => {
        this.#peer.holdTimeouts(false);
        options.onResumed();
      },
      onLost: (reason) => {
        this.close(reason);
        options.onLost(reason);
      },
    });
  }

  get opened(): Promise<void> {
    return this.#opened.promise;
  }

  /** Where its last socket opened. */
  get url(): string {
    return this.#link.url;
  }

  get controller(): Controller {
    return this.#peer;
  }

  /** Finds out within seconds whether the socket still works, and replaces it if not. */
  probe(): void {
    this.#link.probe();
  }

  /** Leaves the room, and fails every open and later request with `reason`. */
  close(reason: ErizoError): void {
    this.#opened.reject(reason);
    this.#peer.close(reason);
    this.#link.close();
  }
}
