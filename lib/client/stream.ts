import { ErizoError } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import type { Layer } from '../protocol/settings.js';
import { Attributes, type StreamInfo, type SubscriptionState } from '../protocol/signalling.js';
import { checkCaptureSpec, type CaptureSpec, type DeviceChoice } from './capture.js';
import {
  ActiveLayers,
  LayerBitrates,
  updatedSettings,
  type StreamConfiguration,
} from './configuration.js';
import { Emitter } from './emitter.js';
import { LocalMedia } from './local-media.js';
import { warn, warnNoEffect } from './log.js';
import type { PlayerElements, PlayOptions } from './player.js';
import { refuseMute, report, type Callback } from './promises.js';
import type { ErizoRoom } from './room.js';
import { warnOfServerOptions } from './room-options.js';
import type { StreamEvents } from './stream-events.js';
import { StreamState } from './stream-state.js';

export interface StreamSpec extends CaptureSpec {
  /** Lets the stream carry `sendData`. */
  data?: boolean;
  /** JSON that the whole room can read. */
  attributes?: Attributes;
  /** Media to publish instead of a capture. */
  stream?: MediaStream;
  /** A file or a live source for the server to open, in place of a capture. */
  url?: string;
  /** The id of a recording for the server to play. */
  recording?: string | number;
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
  readonly #localMedia: LocalMedia;
  #capturing: Promise<void> | undefined;
  #container: string | Element | undefined;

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
            ...kindsOf(spec, this.isExternal()),
            screen: Boolean(spec.screen),
            data: Boolean(spec.data),
            attributes: copyAttributes(spec.attributes ?? {}),
          },
    );
    states.set(this, this.#state);
    this.#localMedia = new LocalMedia(spec, this.#state, (msg) => {
      this.emit({ type: 'stream-ended', stream: this, msg });
    });
  }

  /** The media, once captured or subscribed to. */
  get stream(): MediaStream | undefined {
    return this.#state.media;
  }

  /** Also true of the room's announcement of your own stream, as in Licode. */
  get local(): boolean {
    return this.#state.local || this.#state.isOwn;
  }

  get screen(): boolean {
    return this.#state.screen;
  }

  get url(): string | undefined {
    return this.#spec.url ?? undefined;
  }

  get recording(): string | number | undefined {
    return this.#spec.recording ?? undefined;
  }

  /** The room that publishes or announced it. */
  get room(): ErizoRoom | undefined {
    return this.#state.owner?.room;
  }

  /** The connection that carries it, which other streams may share. */
  get pc(): { peerConnection: RTCPeerConnection } | undefined {
    const peerConnection = this.#state.owner?.peerConnection?.();
    return peerConnection && { peerConnection };
  }

  get player(): PlayerElements | undefined {
    return this.#state.player?.elements;
  }

  /** The element or id that `play` was last given. */
  get elementID(): string | Element | undefined {
    return this.#container;
  }

  get showing(): boolean {
    return this.#state.player !== undefined;
  }

  get audioMuted(): boolean {
    return this.#state.muted.audio || this.#state.mutedByPublisher.audio;
  }

  /** Assigning it is how Licode's applications publish or subscribe muted. */
  set audioMuted(muted: unknown) {
    this.#state.updateQuietly({ muteAudio: Boolean(muted) });
  }

  get videoMuted(): boolean {
    return this.#state.muted.video || this.#state.mutedByPublisher.video;
  }

  set videoMuted(muted: unknown) {
    this.#state.updateQuietly({ muteVideo: Boolean(muted) });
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

  hasData(): boolean {
    return this.#state.data;
  }

  /** Sends any JSON value to the stream's subscribers. Resolves once the server has it. */
  sendData(message: unknown, callback?: Callback<true>): Promise<true> {
    const sent = reportDone(async () => {
      const { local, data, owner } = this.#state;
      if (!local) throw new ErizoError('unauthorized', 'Only its publisher can do that');
      if (!data) throw new ErizoError('bad-request', 'The stream was not made with data: true');
      if (!owner) throw new ErizoError('bad-request', 'Stream not published');
      await owner.sendData(message);
    }, callback);
    // Licode's applications ask for no outcome, and must not lose data in silence.
    sent.catch((error: unknown) => {
      if (!callback) warn('Could not send data', error);
    });
    return sent;
  }

  hasMedia(): boolean {
    return this.hasAudio() || this.hasVideo();
  }

  isExternal(): boolean {
    return (this.url ?? this.recording) !== undefined;
  }

  getAttributes(): Attributes {
    return this.#state.attributes;
  }

  /** Replaces the attributes of a local stream, for the whole room if it is published. */
  setAttributes(attributes: Attributes, callback?: Callback<true>): Promise<true> {
    return reportDone(async () => {
      const state = this.#state;
      if (!state.local) throw new ErizoError('unauthorized', 'Only its publisher can do that');
      state.attributes = copyAttributes(attributes);
      await state.owner?.sendAttributes?.(state.attributes);
    }, callback);
  }

  /** Captures the media, then fires `access-accepted` or `access-denied`. */
  init(): Promise<void> {
    return (this.#capturing ??= report(async () => {
      try {
        await (this.isExternal() ? Promise.resolve() : this.#localMedia.capture());
      } catch (error) {
        this.#capturing = undefined;
        this.emit({ type: 'access-denied', stream: this, msg: error });
        throw error;
      }
      this.#capturing = undefined;
      this.emit({ type: 'access-accepted', stream: this });
    }));
  }

  /** Changes the camera, with no negotiation. If that fails, the old one goes on. */
  switchCamera(device: DeviceChoice, callback?: Callback<true>): Promise<true> {
    return reportDone(() => this.#localMedia.switchDevice('video', device), callback);
  }

  switchMicrophone(device: DeviceChoice, callback?: Callback<true>): Promise<true> {
    return reportDone(() => this.#localMedia.switchDevice('audio', device), callback);
  }

  /** Plays in an element, given as itself or by id; by default at the end of the page. */
  play(container?: string | Element, options?: PlayOptions): Promise<void> {
    const started = report(() => {
      this.#state.show(container, options ?? {}, (isBlocked) => {
        this.emit({ type: isBlocked ? 'playback-blocked' : 'playback-resumed', stream: this });
      });
      this.#container = container;
    });
    started.catch((error: unknown) => {
      warn('Could not play a stream', error);
    });
    return started;
  }

  show(container?: string | Element, options?: PlayOptions): Promise<void> {
    return this.play(container, options);
  }

  /** Removes the player. */
  stop(): Promise<void> {
    this.#state.hide();
    return Promise.resolve();
  }

  hide(): Promise<void> {
    return this.stop();
  }

  /** The picture that the player shows; null with no video player. */
  getVideoFrame(): ImageData | null {
    const frame = this.#state.player?.drawFrame();
    return frame?.getImageData(0, 0, frame.canvas.width, frame.canvas.height) ?? null;
  }

  /** The same as a data URL, by default of a PNG. */
  getVideoFrameURL(mimeType?: string): string | null {
    return this.#state.player?.drawFrame()?.canvas.toDataURL(mimeType) ?? null;
  }

  /** Names an element in which the page shows a remote video itself, so that the layer fits it. */
  setViewElement(element: Element | null): void {
    if (
      element !== null &&
      typeof Reflect.get(Object(element), 'getBoundingClientRect') !== 'function'
    ) {
      throw new ErizoError('bad-request', 'setViewElement takes an element or null');
    }
    if (!this.#state.local) this.#state.views.set('named', element ?? undefined);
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
    return reportDone(async () => {
      const settings = updatedSettings(configuration, this.#state.local);
      if (this.#state.owner?.room?.p2p) warnOfServerOptions(configuration);
      await this.#state.update(settings);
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

  /** The server has no pipeline stages to switch. */
  enableHandlers(): void {
    warnNoEffect('enableHandlers');
  }

  disableHandlers(): void {
    warnNoEffect('disableHandlers');
  }

  /** Unpublishes or unsubscribes, removes the player, stops the capture and drops the listeners. */
  async close(): Promise<void> {
    this.#localMedia.cancelCapture();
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
    const isUnmuting = !muted && this.#state.settings[setting];
    if (this.#state.owner?.room?.p2p && !isUnmuting) return refuseMute(callback);
    return reportDone(async () => {
      await this.#state.update({ [setting]: Boolean(muted) });
    }, callback);
  }

  #changeLayers(change: () => void, callback?: Callback<true>): Promise<true> {
    return reportDone(async () => {
      if (!this.#state.local)
        throw new ErizoError('unauthorized', 'Only its publisher can do that');
      change();
      await this.#state.update({});
    }, callback);
  }
}

/** Reports `true` once `action` has succeeded, as Licode's callbacks do. */
function reportDone(action: () => Promise<unknown>, callback?: Callback<true>): Promise<true> {
  return report(() => action().then(() => true as const), callback);
}

/** An external input that asks for neither kind takes whatever it does not decline. */
function kindsOf({ audio, video, screen }: StreamSpec, isExternal: boolean) {
  const takesAll = isExternal && !audio && !video;
  return {
    audio: Boolean(audio ?? takesAll),
    video: Boolean(video ?? takesAll) || Boolean(screen),
  };
}

function describedBy({ muted, ...info }: StreamInfo): Partial<StreamState> {
  return { ...info, ...(muted && { mutedByPublisher: muted }) };
}

function copyAttributes(attributes: unknown): Attributes {
  const checked = check(Attributes, attributes, 'Invalid attributes');
  return JSON.parse(JSON.stringify(checked)) as Attributes;
}
