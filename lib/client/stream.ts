import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import { check } from '../protocol/schema.js';
import { Attributes, type StreamInfo } from '../protocol/signalling.js';
import { capture, checkCaptureSpec, type CaptureSpec } from './capture.js';
import { Emitter } from './emitter.js';
import { warn } from './log.js';
import { Player } from './player.js';
import { report, type Callback } from './promises.js';
import { StreamState } from './stream-state.js';

export interface StreamSpec extends CaptureSpec {
  /** JSON that the whole room can read. */
  attributes?: Attributes;
  /** Media to publish instead of a capture. */
  stream?: MediaStream;
}

/** Each event of a stream, with its fields besides `type`. */
export interface StreamEvents {
  'access-accepted': { stream: ErizoStream };
  /** `msg` is the browser's error. */
  'access-denied': { stream: ErizoStream; msg: unknown };
  /** `msg` is the kind of the track that ended. */
  'stream-ended': { stream: ErizoStream; msg: string };
  'stream-attributes-update': { stream: ErizoStream; attrs: Attributes };
}

const states = new WeakMap<ErizoStream, StreamState>();

export function stateOf(stream: ErizoStream): StreamState {
  const state = states.get(stream);
  if (!state) throw new ErizoError('bad-request', 'Invalid Stream');
  return state;
}

export class ErizoStream extends Emitter<StreamEvents> {
  readonly #spec: StreamSpec;
  readonly #state: StreamState;
  #capturing: Promise<void> | undefined;
  #timesClosed = 0;

  /** With `remote`, a stream that the server announced. */
  constructor(spec: StreamSpec, remote?: StreamInfo) {
    super();
    checkCaptureSpec(spec);
    this.#spec = spec;
    this.#state = Object.assign(
      new StreamState(!remote),
      remote ?? {
        audio: Boolean(spec.audio),
        video: Boolean(spec.video) || Boolean(spec.screen),
        screen: Boolean(spec.screen),
        attributes: copyAttributes(spec.attributes ?? {}),
      },
    );
    states.set(this, this.#state);
    if (spec.stream) this.#adopt(spec.stream);
  }

  /** The media, once captured or subscribed to. */
  get stream(): MediaStream | undefined {
    return this.#state.media;
  }

  get local(): boolean {
    return this.#state.local;
  }

  get screen(): boolean {
    return this.#state.screen;
  }

  get showing(): boolean {
    return this.#state.player !== undefined;
  }

  get audioMuted(): boolean {
    return this.#state.muted.audio;
  }

  get videoMuted(): boolean {
    return this.#state.muted.video;
  }

  /** `'local'` before publishing, and undefined once unpublished. */
  getID(): number | 'local' | undefined {
    return this.#state.id;
  }

  /** The id of the publisher's MediaStream. */
  getLabel(): string | undefined {
    return this.#state.label;
  }

  hasAudio(): boolean {
    return this.#state.audio;
  }

  hasVideo(): boolean {
    return this.#state.video;
  }

  hasScreen(): boolean {
    return this.#state.screen;
  }

  getAttributes(): Attributes {
    return this.#state.attributes;
  }

  /** Replaces the attributes of a local stream, for the whole room if it is published. */
  setAttributes(attributes: Attributes, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      const state = this.#state;
      if (!state.local) throw new ErizoError('unauthorized', 'Only its publisher can do that');
      state.attributes = copyAttributes(attributes);
      await state.owner?.sendAttributes?.(state.attributes);
      return true as const;
    }, callback);
  }

  /** Captures the media, then fires `access-accepted` or `access-denied`. */
  init(): Promise<void> {
    return (this.#capturing ??= report(async () => {
      try {
        await this.#capture();
      } catch (error) {
        this.#capturing = undefined;
        this.emit({ type: 'access-denied', stream: this, msg: error });
        throw error;
      }
      this.#capturing = undefined;
      this.emit({ type: 'access-accepted', stream: this });
    }));
  }

  /** Plays in an element, given as itself or by id; by default at the end of the page. */
  play(container?: string | Element): Promise<void> {
    const started = report(() => {
      const state = this.#state;
      const { id = 'local', media, local, screen } = state;
      if (!media) throw new ErizoError('bad-request', 'Nothing to play: init or subscribe first');
      state.hide();
      state.player = new Player(container, { streamId: String(id), media, local, screen });
      return state.player.start();
    });
    started.catch((error: unknown) => {
      warn('Could not play a stream', error);
    });
    return started;
  }

  show(container?: string | Element): Promise<void> {
    return this.play(container);
  }

  /** Removes the player. */
  stop(): Promise<void> {
    this.#state.hide();
    return Promise.resolve();
  }

  hide(): Promise<void> {
    return this.stop();
  }

  muteAudio(muted: boolean, callback?: Callback<true>): Promise<true> {
    return this.#mute('audio', muted, callback);
  }

  muteVideo(muted: boolean, callback?: Callback<true>): Promise<true> {
    return this.#mute('video', muted, callback);
  }

  /** Unpublishes or unsubscribes, removes the player, stops the capture and drops the listeners. */
  async close(): Promise<void> {
    this.#timesClosed++;
    const withdrawn = this.#state.owner?.withdraw();
    this.#state.releaseMedia();
    this.removeAllListeners();
    await Promise.allSettled([withdrawn]); // it may have had nothing to withdraw
  }

  #mute(kind: MediaKind, muted: boolean, callback?: Callback<true>): Promise<true> {
    return report(() => {
      this.#state.mute(kind, muted);
      return true as const;
    }, callback);
  }

  async #capture(): Promise<void> {
    const { local, media } = this.#state;
    const { audio, video, screen, stream } = this.#spec;
    if (!local) throw new ErizoError('bad-request', 'A remote stream needs subscribe, not init');
    if (media) return;
    if (stream) throw new ErizoError('closed', 'The MediaStream that was given has been stopped');
    if (!audio && !video && !screen) return;
    const timesClosed = this.#timesClosed;
    const captured = await capture(this.#spec);
    if (timesClosed !== this.#timesClosed) {
      for (const track of captured.getTracks()) track.stop();
      throw new ErizoError('closed', 'The stream was closed during capture');
    }
    this.#adopt(captured);
  }

  #adopt(media: MediaStream): void {
    const state = this.#state;
    const tracks = media.getTracks();
    const has = (kind: MediaKind) => tracks.some((track) => track.kind === kind);
    state.label = media.id;
    state.audio = has('audio') && this.#spec.audio !== false;
    state.video = has('video') && (state.screen || this.#spec.video !== false);
    state.setMedia(media);
    let ended = false;
    for (const track of tracks) {
      track.addEventListener('ended', () => {
        if (ended) return;
        ended = true;
        this.emit({ type: 'stream-ended', stream: this, msg: track.kind });
      });
    }
  }
}

function copyAttributes(attributes: unknown): Attributes {
  const checked = check(Attributes, attributes, 'Invalid attributes');
  return JSON.parse(JSON.stringify(checked)) as Attributes;
}
