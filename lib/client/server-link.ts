import { ErizoError } from '../protocol/errors.js';
import { PROTOCOL_VERSION, type ClientApi, type ControllerApi } from '../protocol/signalling.js';
import type { Handlers, Result } from '../rpc/api.js';
import { RECOVERY_MS } from './dialler.js';
import type { Platform } from './platform.js';
import { hasCode, toErizoError } from './promises.js';
import { Signalling, type Controller } from './signalling.js';

/** After a server that was reached has failed to readmit the client. The last one repeats. */
const PAUSES_MS = [200, 500, 1000, 2000, 5000];
const FINAL_REFUSALS = ['unauthorized', 'not-found', 'unsupported-version', 'bad-request'] as const;

export type Joined = Result<ControllerApi, 'join'>;

export interface ServerLinkOptions {
  platform: Platform;
  url: string;
  handlers: (isFormer: () => boolean) => Handlers<ClientApi>;
  /** Called for each session, before any of its notifications. After a move, the `former` lives on. */
  onJoined: (joined: Joined, former?: Controller) => void;
  onFormerEnded: () => void;
  onInterrupted: (why: string) => void;
  onResumed: () => void;
  /** The client is out of the room for good. */
  onLost: (reason: ErizoError) => void;
}

/** Keeps a client in its room: when a session is lost or must move, it rejoins with its ticket. */
export class ServerLink {
  readonly #options: ServerLinkOptions;
  /** That of the latest session. Once that is lost, it refuses every request with the reason. */
  #signalling: Signalling;
  #attempt: Signalling | undefined;
  #former: Signalling | undefined;
  #mustMove = false;
  #state: 'joining' | 'up' | 'resuming' | 'rejoining' | 'closed' = 'joining';
  #pause: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;
  /** A server that gives none offers no recovery. */
  ticket: string | undefined;
  /** In a cluster, the addresses of other nodes. */
  hosts: string[] | undefined;

  /** Outlasts the sessions. */
  readonly controller: Controller = {
    request: (method, params) => this.#signalling.controller.request(method, params),
    notify: (method, params) => {
      this.#signalling.controller.notify(method, params);
    },
  };

  constructor(options: ServerLinkOptions) {
    this.#options = options;
    this.#signalling = this.#dial(options.url, { persistent: false });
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

  /** The present session stays in use until another node has admitted the client. */
  move(hosts: string[]): void {
    this.hosts = hosts;
    this.#mustMove = true;
    if (!this.#former) this.#startRejoining();
  }

  dropFormer(): void {
    if (!this.#former) return;
    this.#former.close(new ErizoError('unavailable', 'The client has moved to another node'));
    this.#former = undefined;
    this.#options.onFormerEnded();
    if (this.#mustMove) this.#startRejoining();
  }

  close(reason: ErizoError): void {
    this.#state = 'closed';
    clearTimeout(this.#pause);
    clearTimeout(this.#deadline);
    this.#attempt?.close(reason);
    this.#former?.close(reason);
    this.#signalling.close(reason);
  }

  #dial(url: string, { persistent }: { persistent: boolean }): Signalling {
    const { platform, handlers } = this.#options;
    const isFormer = () => this.#former === signalling;
    // Until it has joined, the failed request reports a loss.
    const isInUse = () => this.isJoined && this.#signalling === signalling;
    const signalling: Signalling = new Signalling({
      platform,
      url,
      // The others may be out of reach, and the client's own address work again.
      hosts: () => {
        const own = this.#signalling.url;
        return this.#attempt === signalling && url !== own ? this.hosts?.concat(own) : this.hosts;
      },
      handlers: handlers(isFormer),
      persistent,
      onInterrupted: () => {
        if (isFormer()) this.dropFormer();
        if (isInUse()) this.#interrupt('resuming', 'The connection to the server was interrupted');
      },
      onResumed: () => {
        if (!isInUse()) return;
        this.#recover();
        this.#options.onResumed();
      },
      onLost: (reason) => {
        if (isFormer()) this.dropFormer();
        if (isInUse()) this.#onSessionLost(reason);
      },
    });
    return signalling;
  }

  #enter(joined: Joined): void {
    this.ticket = joined.ticket;
    this.hosts = joined.hosts;
    this.#recover();
    this.#options.onJoined(joined, this.#former?.controller);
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
    this.dropFormer();
    this.#startRejoining();
  }

  #startRejoining(): void {
    clearTimeout(this.#pause);
    if (!this.#attempt) void this.#rejoin(0);
  }

  /** A move goes on as a plain rejoin if the session that it leaves is lost meanwhile. */
  async #rejoin(tries: number): Promise<void> {
    const { hosts = [], ticket = '' } = this;
    const urls = this.isJoined ? hosts : [this.#signalling.url, ...hosts];
    const url = urls[tries % urls.length] ?? this.#signalling.url;
    const attempt = (this.#attempt = this.#dial(url, { persistent: true }));
    let joined: Joined;
    try {
      await attempt.opened;
      const params = { protocol: PROTOCOL_VERSION, ticket, ...(this.isJoined && { moving: true }) };
      joined = await attempt.controller.request('rejoin', params);
    } catch (cause) {
      const error = toErizoError(cause, 'unavailable');
      this.#attempt = undefined;
      attempt.close(error);
      if (this.#state === 'closed') return;
      if (!this.isJoined && hasCode(error, ...FINAL_REFUSALS)) {
        this.#options.onLost(error);
      } else {
        // Each host gets a try at the shortest pause.
        const pause = PAUSES_MS[Math.max(0, tries - hosts.length)] ?? PAUSES_MS.at(-1);
        this.#pause = setTimeout(() => void this.#rejoin(tries + 1), pause);
      }
      return;
    }
    if (this.#state === 'closed') return;
    this.#former = this.isJoined ? this.#signalling : undefined;
    this.#signalling = attempt;
    this.#attempt = undefined;
    this.#mustMove = false;
    this.#enter(joined);
  }
}
