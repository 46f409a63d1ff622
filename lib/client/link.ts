import { ErizoError, messageOf } from '../protocol/errors.js';
import {
  CLOSE_TO_RESUME,
  CLOSED_ABRUPTLY,
  readLinkFrame,
  writeLinkFrame,
} from '../protocol/resume.js';
import { MAX_REPLAY_MIB, Replay } from '../rpc/replay.js';
import { Dialler, RECOVERY_MS, type Network } from './dialler.js';
import { Heartbeat } from './heartbeat.js';

/** In seconds. Silence is borne for long when giving up the socket ends the session. */
const FULL_PATIENCE = 20;
const PATIENCE_WITH_RESUME = 3;
/** Silence is noticed sooner where another node can take over. */
const PING_INTERVAL = { alone: 5, inCluster: 2 };
/** A socket that has to connect first gets this many seconds more. */
const TIME_TO_CONNECT = 2;

/** Besides a broken connection: a proxy that fails or restarts, and a server that is full. */
const PASSING_CLOSE_CODES = new Set([CLOSED_ABRUPTLY, 1011, 1012, 1013, 1014]);

export interface LinkOptions {
  platform: Network;
  url: string;
  /** In a cluster, the addresses to turn to when `url` does not answer. */
  hosts?: () => string[] | undefined;
  /** Whether to keep trying if the first socket does not open. */
  persistent?: boolean;
  onOpened: () => void;
  onMessage: (json: string) => void;
  /** Asks the server for any message. */
  ping: () => void;
  /** The socket broke, and the session is being resumed. */
  onInterrupted: () => void;
  onResumed: () => void;
  /** The link has ended by anything but `close`. */
  onLost: (reason: ErizoError) => void;
}

/** Carries a session's messages over one WebSocket after another, each once and in order. */
export class Link {
  readonly #options: LinkOptions;
  readonly #dialler: Dialler;
  readonly #replay = new Replay((json) => this.#socket?.send(json));
  #state: 'opening' | 'open' | 'resuming' | 'closed' = 'opening';
  #socket: WebSocket | undefined;
  #key: string | undefined;
  #heartbeat: Heartbeat | undefined;
  /** It doubles with each silence, or a slow network could never finish a long message. */
  #patience = PATIENCE_WITH_RESUME;
  #socketTimer: ReturnType<typeof setTimeout> | undefined;
  #recoveryTimer: ReturnType<typeof setTimeout> | undefined;
  #inbox = Promise.resolve();
  /** Where its last socket opened. A node that does not have the session refuses to resume it. */
  url: string;

  constructor(options: LinkOptions) {
    this.#options = options;
    this.#replay.isKeeping = true;
    this.url = options.url;
    const urls = () => [this.url, ...(options.hosts?.() ?? [])] as const;
    this.#dialler = new Dialler(options.platform, urls, (url, failures) => {
      // A load balancer may give the socket to a dead node, and the next to a live one.
      const patience = options.hosts?.() ? Math.min(failures, FULL_PATIENCE) : this.#patience;
      try {
        this.#dial(url, patience + TIME_TO_CONNECT);
      } catch (error) {
        this.#lose(messageOf(error));
      }
    });
    if (options.persistent) this.#keepDialling();
    else this.#dial(this.url, FULL_PATIENCE);
  }

  send(json: string): void {
    this.#replay.send(json);
    if (!this.#replay.hasOverflowed) return;
    this.#inTurn(() => {
      this.#lose(`more than ${String(MAX_REPLAY_MIB)} MiB of messages waited for it`);
    });
  }

  probe(): void {
    this.#heartbeat?.probe();
  }

  /** Tells the server that the client has left, if it can be reached. */
  close(): void {
    this.#state = 'closed';
    this.#stopDialling();
    this.#replay.close();
    this.#dropSocket();
  }

  #dial(url: string, seconds: number): void {
    const socket = this.#options.platform.createWebSocket(url);
    this.#socket = socket;
    this.#socketTimer = setTimeout(() => {
      this.#onSilence('no answer');
    }, seconds * 1000);
    const ifCurrent = (action: () => void) => {
      this.#inTurn(() => {
        if (socket === this.#socket) action();
      });
    };
    socket.addEventListener('open', () => {
      ifCurrent(() => {
        this.url = url;
        this.#onOpen(socket);
      });
    });
    socket.addEventListener('message', ({ data }) => {
      ifCurrent(() => {
        this.#receive(socket, String(data));
      });
    });
    socket.addEventListener('close', ({ code, reason }) => {
      ifCurrent(() => {
        if (this.#state === 'opening' || PASSING_CLOSE_CODES.has(code)) this.#onBroken(reason);
        else this.#lose(reason);
      });
    });
    // `close` follows, but outside browsers an `error` with no listener ends the process.
    socket.addEventListener('error', () => undefined);
  }

  #onOpen(socket: WebSocket): void {
    if (this.#key) {
      socket.send(writeLinkFrame({ resume: { key: this.#key, received: this.#replay.received } }));
    } else {
      this.#settle();
      this.#options.onOpened();
    }
  }

  #receive(socket: WebSocket, json: string): void {
    this.#heartbeat?.heard();
    const frame = readLinkFrame(json);
    if (!frame) {
      this.#patience = PATIENCE_WITH_RESUME;
      this.#replay.take(json);
      this.#options.onMessage(json);
    } else if ('ack' in frame) {
      this.#replay.acknowledge(frame.ack);
    } else if ('resumable' in frame) {
      this.#key = frame.resumable;
      this.#replay.isAcknowledging = true;
    } else if ('resumed' in frame && this.#state === 'resuming') {
      this.#onResumed(socket, frame.resumed);
    }
  }

  #onResumed(socket: WebSocket, received: number): void {
    if (!this.#replay.canResumeFrom(received)) {
      this.#lose('the messages to resume from are no longer kept');
      return;
    }
    this.#settle();
    this.#replay.resume(received, (json) => {
      socket.send(json);
    });
    this.#options.onResumed();
  }

  /** The socket is ready for messages. */
  #settle(): void {
    this.#state = 'open';
    this.#stopDialling();
    clearTimeout(this.#socketTimer);
    this.#heartbeat = new Heartbeat({
      ping: this.#options.ping,
      interval: () => (this.#options.hosts?.() ? PING_INTERVAL.inCluster : PING_INTERVAL.alone),
      patience: () => (this.#key ? this.#patience : FULL_PATIENCE),
      onSilence: () => {
        this.#onSilence('it has stopped answering');
      },
    });
  }

  #onSilence(detail: string): void {
    this.#onBroken(detail, this.#options.hosts?.() !== undefined);
    this.#patience = Math.min(FULL_PATIENCE, this.#patience * 2);
  }

  #onBroken(detail: string, asksFirst = false): void {
    if (this.#state === 'opening' ? !this.#options.persistent : !this.#key) {
      this.#lose(detail);
      return;
    }
    this.#dropSocket(CLOSE_TO_RESUME);
    if (this.#state !== 'open') {
      this.#dialler.schedule();
      return;
    }
    this.#state = 'resuming';
    this.#replay.suspend();
    this.#keepDialling(asksFirst);
    this.#options.onInterrupted();
  }

  #keepDialling(asksFirst = false): void {
    this.#recoveryTimer = setTimeout(() => {
      this.#lose(`no answer for ${String(RECOVERY_MS / 1000)} s`);
    }, RECOVERY_MS);
    this.#dialler.schedule(asksFirst);
  }

  #stopDialling(): void {
    clearTimeout(this.#recoveryTimer);
    this.#dialler.reset();
  }

  #dropSocket(code?: number): void {
    clearTimeout(this.#socketTimer);
    this.#heartbeat?.stop();
    this.#socket?.close(code);
    this.#socket = this.#heartbeat = undefined;
  }

  #lose(detail: string): void {
    if (this.#state === 'closed') return;
    const problem =
      this.#state === 'opening'
        ? `Cannot reach the server at ${this.#options.url}`
        : 'The connection to the server was lost';
    // The client may rejoin, and its streams should not end before it does.
    this.#dropSocket(CLOSE_TO_RESUME);
    this.close();
    this.#options.onLost(new ErizoError('unavailable', detail ? `${problem}: ${detail}` : problem));
  }

  /** Some WebSockets deliver several messages in one task, ahead of any promise's reactions. */
  #inTurn(action: () => void): void {
    this.#inbox = this.#inbox.then(action);
  }
}
