import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import { check } from '../protocol/schema.js';
import type { Layer } from '../protocol/settings.js';
import { Attributes, type StreamInfo, type SubscriptionState } from '../protocol/signalling.js';
import { capture, checkCaptureSpec, type CaptureSpec } from './capture.js';
import {
  ActiveLayers,
  LayerBitrates,
  updatedSettings,
  type StreamConfiguration,
} from './configuration.js';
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
  /** What the publisher now has muted. */
  'stream-muted': { stream: ErizoStream; audio: boolean; video: boolean };
  'stream-layer': { stream: ErizoStream } & SubscriptionState;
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
      remote
        ? describedBy(remote)
        : {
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
    return this.#state.muted.audio || this.#state.mutedByPublisher.audio;
  }

  get videoMuted(): boolean {
    return this.#state.muted.video || this.#state.mutedByPublisher.video;
  }

  /** The layer of a subscribed video that the server sends; null while it sends none. */
  get layer(): Layer | null {
    return this.#state.received.layer;
  }

  /** Why it sends none. */
  get pausedBy(): SubscriptionState['pausedBy'] {
    return this.#state.received.pausedBy;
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
      if (!local && media.getVideoTracks().length > 0)
        state.views.set('player', state.player.element);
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

  /** Names an element in which the page shows a remote video itself, so that the layer fits it. */
  setViewElement(element: Element | null): void {
    if (
      element !== null &&
      typeof Reflect.get(Object(element), 'getBoundingClientRect') !== 'function'
    ) {
      throw new ErizoError('bad-request', 'setViewElement takes an element or null');
    }
    if (!this.local) this.#state.views.set('named', element ?? undefined);
  }

  muteAudio(muted: boolean, callback?: Callback<true>): Promise<true> {
    return this.#mute('muteAudio', muted, callback);
  }

  muteVideo(muted: boolean, callback?: Callback<true>): Promise<true> {
    return this.#mute('muteVideo', muted, callback);
  }

  /** Changes the keys that are given. They hold for later publications or subscriptions too. */
  updateConfiguration(
    configuration: StreamConfiguration,
    callback?: Callback<true>,
  ): Promise<true> {
    return report(async () => {
      await this.#state.update(updatedSettings(configuration, this.local));
      return true as const;
    }, callback);
  }

  /** Caps simulcast layers, by index from 0, in bit/s. */
  updateSimulcastLayersBitrate(
    bitrates: Record<number, number>,
    callback?: Callback<true>,
  ): Promise<true> {
    return this.#changeLayers(() => {
      Object.assign(this.#state.layerBitrates, check(LayerBitrates, bitrates, 'Invalid bitrates'));
    }, callback);
  }

  updateSimulcastActiveLayers(
    active: Record<number, boolean>,
    callback?: Callback<true>,
  ): Promise<true> {
    return this.#changeLayers(() => {
      Object.assign(this.#state.activeLayers, check(ActiveLayers, active, 'Invalid layers'));
    }, callback);
  }

  _setStaticQualityLayer(
    spatialLayer: number,
    temporalLayer: number,
    callback?: Callback<true>,
  ): Promise<true> {
    return this.updateConfiguration({ qualityLayer: { spatialLayer, temporalLayer } }, callback);
  }

  _setDynamicQualityLayer(callback?: Callback<true>): Promise<true> {
    return this.updateConfiguration({ qualityLayer: {} }, callback);
  }

  _enableSlideShowBelowSpatialLayer(
    enabled: boolean,
    spatialLayer?: number,
    callback?: Callback<true>,
  ): Promise<true> {
    return this.updateConfiguration({ slideShowBelowLayer: { enabled, spatialLayer } }, callback);
  }

  _setMinSpatialLayer(spatialLayer: number, callback?: Callback<true>): Promise<true> {
    return this._enableSlideShowBelowSpatialLayer(true, spatialLayer, callback);
  }

  /** Unpublishes or unsubscribes, removes the player, stops the capture and drops the listeners. */
  async close(): Promise<void> {
    this.#timesClosed++;
    const withdrawn = this.#state.owner?.withdraw();
    this.#state.releaseMedia();
    this.removeAllListeners();
    await Promise.allSettled([withdrawn]); // it may have had nothing to withdraw
  }

  /** Pages in plain JavaScript pass any truthy value. */
  #mute(
    setting: 'muteAudio' | 'muteVideo',
    muted: unknown,
    callback?: Callback<true>,
  ): Promise<true> {
    return report(async () => {
      await this.#state.update({ [setting]: Boolean(muted) });
      return true as const;
    }, callback);
  }

  #changeLayers(change: () => void, callback?: Callback<true>): Promise<true> {
    return report(async () => {
      if (!this.local) throw new ErizoError('unauthorized', 'Only its publisher can do that');
      change();
      await this.#state.update({});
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

function describedBy({ muted, ...info }: StreamInfo): Partial<StreamState> {
  return { ...info, ...(muted && { mutedByPublisher: muted }) };
}

function copyAttributes(attributes: unknown): Attributes {
  const checked = check(Attributes, attributes, 'Invalid attributes');
  return JSON.parse(JSON.stringify(checked)) as Attributes;
}
