import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync } from 'node:fs';
import type { Logger } from '../../logging/logger.js';
import { ErizoError, toErrorInfo } from '../../protocol/errors.js';
import type { TrackCapabilities } from '../../protocol/media.js';
import type { Engine } from '../engine.js';
import type { FfmpegRunner } from '../ffmpeg/runner.js';
import type { Feed, Source } from '../source.js';
import { canCopy, chooseTracks, feedTracks, outputsFor } from './encoding.js';
import { explainFailure } from './failure.js';
import type { Attempt, Opened, Origin } from './origin.js';

/** Within the time that the agent waits for an answer. */
const START_TIMEOUT_MS = 9000;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 15_000;
/** After playing this long, the pauses between retries start afresh. */
const STEADY_MS = 10_000;
/** Lets subscribers play the end of a file before its stream goes. */
const DRAIN_MS = 500;
/** A frame of 200 bytes can claim a picture of 400 MB, and any publisher can record one. */
const PICTURE_LIMIT = ['-max_pixels', String(8192 * 4320)];

export interface InputOptions {
  clientId: string;
  source: Source;
  origin: Origin;
  /** The kinds that are wanted, with the room's codecs. */
  room: TrackCapabilities[];
  engine: Pick<Engine, 'addFedStream' | 'openFeed' | 'removeStream'>;
  ffmpeg: Pick<FfmpegRunner, 'run'>;
  log: Logger;
  /** Its source has become ready. */
  onStarted: (tracks: TrackCapabilities[]) => void;
  /** It has played to the end, or has failed for good. It is still to be closed. */
  onEnded: (error?: unknown) => void;
}

/** Feeds one source from a file or a server. */
export class Input {
  readonly id = randomUUID();
  readonly #options: InputOptions;
  #stream: Feed | undefined;
  #attempt = new AbortController();
  #playingSince: number | undefined;
  /** The start's deadline, or the pause before a retry or the end. */
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #lastSsrc = 0;
  #isClosed = false;

  constructor(options: InputOptions) {
    this.#options = options;
  }

  get clientId(): string {
    return this.#options.clientId;
  }

  get source(): Source {
    return this.#options.source;
  }

  get nativeId(): number | undefined {
    return this.#stream?.nativeId;
  }

  start(): void {
    const attempt = (this.#attempt = new AbortController());
    this.#playingSince = undefined;
    this.#after(START_TIMEOUT_MS, () => {
      const message = `The source sent no media within ${String(START_TIMEOUT_MS / 1000)} s`;
      attempt.abort(new ErizoError('timeout', message));
    });
    const { signal } = attempt;
    const aborted = once(signal, 'abort').then(() => {
      signal.throwIfAborted();
    });
    void Promise.race([aborted, this.#play(signal)])
      .catch((error: unknown) => error)
      .then((error) => {
        attempt.abort();
        if (!this.#isClosed) this.#onStopped(error);
      });
  }

  onFeed(flowing: boolean): void {
    const { source, origin, onStarted } = this.#options;
    if (!flowing) {
      // A recording of a muted stream has gaps.
      if (origin.isLive && this.#playingSince !== undefined) {
        this.#attempt.abort(new ErizoError('timeout', 'The source has stalled'));
      }
      return;
    }
    if (!this.#attempt.signal.aborted) clearTimeout(this.#timer);
    this.#playingSince ??= performance.now();
    if (source.isReady || !this.#stream) return;
    source.start(this.#stream);
    onStarted(this.#stream.capabilities);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#attempt.abort();
    if (this.#stream) this.#options.engine.removeStream(this.#stream.nativeId);
  }

  async #play(signal: AbortSignal): Promise<void> {
    const { origin, room, ffmpeg } = this.#options;
    const run: Attempt['run'] = (args, options) => {
      signal.throwIfAborted();
      const started = ffmpeg.run([...PICTURE_LIMIT, ...args], options);
      signal.addEventListener('abort', () => {
        started.kill();
      });
      return started;
    };
    const opened = await origin.open({ signal, kinds: room.map(({ kind }) => kind), run });
    signal.throwIfAborted();
    const exit = await this.#feedFrom(opened).exited;
    if (exit.code !== 0) throw explainFailure(exit);
  }

  /** The stream keeps its codecs, whatever the origin has when it comes back. */
  #feedFrom({ contents, play }: Opened) {
    const { engine, room, log } = this.#options;
    const capabilities = this.#stream?.capabilities ?? chooseTracks(room, contents);
    const tracks = feedTracks(capabilities, this.#lastSsrc + 1);
    this.#lastSsrc += tracks.length;
    this.#stream ??= { nativeId: engine.addFedStream(tracks), tracks, capabilities };
    const transcoded = tracks
      .filter(({ kind, codec }) => !canCopy(codec.name, kind, contents))
      .map(({ kind }) => kind);
    log.info({ transcoded }, 'Playing an external input');
    const feed = engine.openFeed(this.#stream.nativeId, tracks);
    try {
      return play(outputsFor(tracks, contents), feed);
    } finally {
      closeSync(feed);
    }
  }

  #onStopped(error: unknown): void {
    const { origin, source, onEnded } = this.#options;
    if (origin.isLive && source.isReady) {
      this.#retry(error);
    } else if (error !== undefined || origin.isLive) {
      onEnded(error);
    } else {
      this.#after(DRAIN_MS, onEnded);
    }
  }

  #retry(error: unknown): void {
    if (performance.now() - (this.#playingSince ?? Infinity) >= STEADY_MS) this.#failures = 0;
    const retryInMs = Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LAST_RETRY_MS);
    const reason = error === undefined ? 'The source has ended' : toErrorInfo(error).message;
    this.#options.log.warn({ reason, retryInMs }, 'Lost an external input');
    this.#after(retryInMs, () => {
      this.start();
    });
  }

  #after(milliseconds: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
