import { ErizoError } from '../protocol/errors.js';

/** The server often knows why a connection failed, so its word gets this long to arrive. */
const SERVER_REASON_WAIT_MS = 500;
/** Only the server can tell why no path was ever found, and it gives up 15 s after negotiating. */
const SERVER_DIAGNOSIS_WAIT_MS = 17_000;
/** A path that is merely `disconnected` often comes back by itself. */
const DISCONNECTED_WAIT_MS = 2000;
/** A restart may have gathered its candidates while there was no network. */
const RESTART_WAIT_MS = 5000;
/** By then the server has given the connection up. */
const MAX_RESTARTS = 6;

export interface PathOptions {
  peerConnection: RTCPeerConnection;
  isRelayed: boolean;
  /** Begins an ICE restart, whose end is told with `onRestarted`. Absent if there are to be none. */
  restart: (() => void) | undefined;
  /** A path that worked has fallen silent. */
  onDoubt: () => void;
  onFailed: (error: ErizoError) => void;
}

/** Follows a connection's state, and decides when to restart ICE and when to give up. */
export class PathWatch {
  readonly #options: PathOptions;
  #restartTimer: ReturnType<typeof setTimeout> | undefined;
  #failureTimer: ReturnType<typeof setTimeout> | undefined;
  /** Since the path last worked. */
  #restarts = 0;
  #awaitsAnswer = false;
  #hasConnected = false;
  readonly #stopped = new AbortController();

  constructor(options: PathOptions) {
    this.#options = options;
    options.peerConnection.addEventListener('connectionstatechange', this.#onStateChange, {
      signal: this.#stopped.signal,
    });
  }

  get hasConnected(): boolean {
    return this.#hasConnected;
  }

  get isRestarting(): boolean {
    return this.#awaitsAnswer || (this.#restarts > 0 && !this.#isConnected);
  }

  get #isConnected(): boolean {
    return this.#options.peerConnection.connectionState === 'connected';
  }

  readonly restart = (): void => {
    const { restart, onFailed } = this.#options;
    clearTimeout(this.#restartTimer);
    if (!restart || !this.#hasConnected || this.#awaitsAnswer) return;
    if (++this.#restarts > MAX_RESTARTS) {
      onFailed(new ErizoError('connection-failed', 'The path to the media server was lost'));
      return;
    }
    this.#awaitsAnswer = true;
    restart();
  };

  onRestarted(): void {
    if (this.#stopped.signal.aborted) return;
    this.#awaitsAnswer = false;
    if (this.#isConnected) this.#restarts = 0;
    else this.#restartIn(RESTART_WAIT_MS);
  }

  stop(): void {
    this.#stopped.abort();
    clearTimeout(this.#restartTimer);
    clearTimeout(this.#failureTimer);
  }

  #restartIn(delayMs: number): void {
    clearTimeout(this.#restartTimer);
    this.#restartTimer = setTimeout(this.restart, delayMs);
  }

  readonly #onStateChange = (): void => {
    const { peerConnection, restart, onDoubt } = this.#options;
    const { connectionState, iceConnectionState } = peerConnection;
    clearTimeout(this.#failureTimer);
    if (connectionState === 'connected') {
      this.#hasConnected = true;
      this.#restarts = 0;
      clearTimeout(this.#restartTimer);
    } else if (connectionState === 'disconnected' && this.#hasConnected) {
      onDoubt();
      if (!this.isRestarting) this.#restartIn(DISCONNECTED_WAIT_MS);
    } else if (connectionState === 'failed') {
      const hasPath = iceConnectionState === 'connected' || iceConnectionState === 'completed';
      if (hasPath || !restart || !this.#hasConnected) this.#failSoon(hasPath);
      else if (!this.isRestarting) this.restart();
    }
  };

  #failSoon(hasPath: boolean): void {
    const { isRelayed, onFailed } = this.#options;
    const suspect = isRelayed
      ? 'the TURN server may be out of reach, or refuse its credentials'
      : 'its UDP port may be blocked';
    const awaitsDiagnosis = !hasPath && !this.#hasConnected && !isRelayed;
    const message = hasPath
      ? 'The DTLS handshake with the media server failed: a fingerprint may not match'
      : `ICE found no path to the media server: ${suspect}`;
    this.#failureTimer = setTimeout(
      () => {
        onFailed(new ErizoError('connection-failed', message));
      },
      awaitsDiagnosis ? SERVER_DIAGNOSIS_WAIT_MS : SERVER_REASON_WAIT_MS,
    );
  }
}
