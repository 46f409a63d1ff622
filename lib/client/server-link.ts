import { ErizoError } from '../protocol/errors.js';
import { PROTOCOL_VERSION, type ClientApi, type ControllerApi } from '../protocol/signalling.js';
import type { Handlers, Result } from '../rpc/api.js';
import { RECOVERY_MS } from './dialler.js';
import type { Platform } from './platform.js';
import { hasCode, toErizoError } from './promises.js';
import { Signalling, type Controller } from './signalling.js';

/** After a server that was reached has failed to readmit the client. The last one repeats. */
const PAUSES_MS = [200, 500, 1000, 2000, 5000];

export type Joined = Result<ControllerApi, 'join'>;

export interface ServerLinkOptions {
  platform: Platform;
  url: string;
  handlers: Handlers<ClientApi>;
  /** Called for each session, before any of its notifications. */
  onJoined: (joined: Joined) => void;
  onInterrupted: (why: string) => void;
  onResumed: () => void;
  /** The client is out of the room for good. */
  onLost: (reason: ErizoError) => void;
}

/** Keeps a client in its room: when a session is lost, it rejoins with its ticket. */
export class ServerLink {
  readonly #options: ServerLinkOptions;
  /** That of the latest session. Once that is lost, it refuses every request with the reason. */
  #signalling: Signalling;
  #attempt: Signalling | undefined;
  #state: 'joining' | 'up' | 'resuming' | 'rejoining' | 'closed' = 'joining';
  #pause: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;
  /** A server that gives none offers no recovery. */
  ticket: string | undefined;

  /** Outlasts the sessions. */
  readonly controller: Controller = {
    request: (method, params) => this.#signalling.controller.request(method, params),
    notify: (method, params) => {
      this.#signalling.controller.notify(method, params);
    },
  };

  constructor(options: ServerLinkOptions) {
    this.#options = options;
    this.#signalling = this.#dial({ persistent: false });
  }

  get isUp(): boolean {
    return this.#state === 'up';
  }

  /** Whether the server has a session for this client, as far as is known. */
  get isJoined(): boolean {
    return this.isUp || this.#state === 'resuming';
  }

  async join(token: string): Promise<void> {
    await this.#signalling.opened;
    const params = { protocol: PROTOCOL_VERSION, token, recover: true };
    const joined = await this.controller.request('join', params);
    if (this.#state === 'closed') throw new ErizoError('closed', 'The room was left');
    this.#enter(joined);
  }

  /** There is reason to think that the socket is dead. */
  probe(): void {
    if (this.isJoined) this.#signalling.probe();
  }

  close(reason: ErizoError): void {
    this.#state = 'closed';
    clearTimeout(this.#pause);
    clearTimeout(this.#deadline);
    this.#attempt?.close(reason);
    this.#signalling.close(reason);
  }

  #dial({ persistent }: { persistent: boolean }): Signalling {
    const { platform, url, handlers } = this.#options;
    // Until it has joined, the failed request reports a loss.
    const isInUse = () => this.isJoined && this.#signalling === signalling;
    const signalling: Signalling = new Signalling({
      platform,
      url,
      handlers,
      persistent,
      onInterrupted: () => {
        if (isInUse()) this.#interrupt('resuming', 'The connection to the server was interrupted');
      },
      onResumed: () => {
        if (!isInUse()) return;
        this.#recover();
        this.#options.onResumed();
      },
      onLost: (reason) => {
        if (isInUse()) this.#onSessionLost(reason);
      },
    });
    return signalling;
  }

  #enter(joined: Joined): void {
    this.ticket = joined.ticket;
    this.#recover();
    this.#options.onJoined(joined);
  }

  #recover(): void {
    this.#state = 'up';
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
  }

  #interrupt(state: 'resuming' | 'rejoining', why: string): void {
    this.#state = state;
    this.#deadline ??= setTimeout(() => {
      this.#options.onLost(new ErizoError('unavailable', 'The server did not come back'));
    }, RECOVERY_MS);
    this.#options.onInterrupted(why);
  }

  #onSessionLost(reason: ErizoError): void {
    if (this.ticket === undefined) {
      this.#options.onLost(reason);
      return;
    }
    this.#interrupt('rejoining', reason.message);
    void this.#rejoin(this.ticket, 0);
  }

  async #rejoin(ticket: string, tries: number): Promise<void> {
    const attempt = (this.#attempt = this.#dial({ persistent: true }));
    let joined: Joined;
    try {
      await attempt.opened;
      joined = await attempt.controller.request('rejoin', { protocol: PROTOCOL_VERSION, ticket });
    } catch (cause) {
      const error = toErizoError(cause, 'unavailable');
      attempt.close(error);
      if (this.#state === 'closed') return;
      if (hasCode(error, 'unauthorized', 'not-found', 'unsupported-version', 'bad-request')) {
        this.#options.onLost(error);
      } else {
        const pause = PAUSES_MS[tries] ?? PAUSES_MS.at(-1);
        this.#pause = setTimeout(() => void this.#rejoin(ticket, tries + 1), pause);
      }
      return;
    }
    if (this.#state === 'closed') return;
    this.#signalling = attempt;
    this.#enter(joined);
  }
}
