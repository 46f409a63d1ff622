import { isDeepStrictEqual } from 'node:util';
import { ErizoError } from '../protocol/errors.js';
import type { MediaKind, TrackCapabilities, TrackInfo } from '../protocol/media.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { Throttle } from '../rpc/throttle.js';
import { agreeOnTracks, subscriberCapabilities } from './capabilities.js';
import { refusable } from './connection.js';
import { publicationControls } from './controls.js';
import { LayerDemand } from './layer-demand.js';
import { Media } from './media.js';
import type { Subscription } from './subscription.js';
import { publishedTrack } from './tracks.js';

/** One change can touch thousands of subscriptions. */
const FAN_OUT_INTERVAL_MS = 250;

export class Publication extends Media {
  /** By client id. */
  readonly subscriptions = new Map<string, Subscription>();
  #settings: PublicationSettings = {};
  #controls = publicationControls({});
  #encodings = 1;
  /** Simulcast only. */
  #demand: LayerDemand | undefined;
  readonly #fanOut = new Throttle(FAN_OUT_INTERVAL_MS, () => {
    this.#control();
    for (const subscription of this.subscriptions.values()) subscription.refresh();
  });

  get settings(): PublicationSettings {
    return this.#settings;
  }

  update(changes: PublicationSettings): void {
    this.#settings = { ...this.#settings, ...changes };
    if (!this.isReady) return;
    this.#fanOut.request();
  }

  override start(): void {
    super.start();
    if (this.#encodings > 1) {
      this.#demand = new LayerDemand(this.#encodings, (count) => {
        this.#control();
        this.tell('layers-wanted', { ...this.address, count });
      });
    }
    this.#control();
  }

  override close(): void {
    this.#demand?.stop();
    this.#fanOut.cancel();
    super.close();
  }

  capabilitiesFor(kinds: MediaKind[]): TrackCapabilities[] {
    const tracks = this.capabilities.filter(({ kind }) => kinds.includes(kind));
    if (tracks.length === 0) {
      throw new ErizoError('bad-request', `The stream has no ${kinds.join(' or ')}`);
    }
    return tracks;
  }

  /** One subscriber now wants another spatial layer; -1 is none. */
  onDemandMoved(from: number, to: number): void {
    this.#demand?.move(from, to);
  }

  onAudioLevel(level: number): void {
    this.tell('audio-level', { ...this.address, level });
  }

  protected attach(offer: TrackInfo[]) {
    const agreed = agreeOnTracks(this.capabilities, offer, 'published');
    const tracks = agreed.map(publishedTrack);
    const options = tracks.map((track) => track.options);
    const { engine, nativeId: connectionId } = this.connection;
    const nativeId = refusable(() => engine.addPublishedStream(connectionId, options));
    this.clientSsrcs = options
      .flatMap(({ encodings }) => encodings.flatMap(({ ssrc, rtxSsrc }) => [ssrc, rtxSsrc]))
      .filter((ssrc) => ssrc !== undefined);
    this.#encodings = Math.max(...options.map(({ encodings }) => encodings.length));
    const codecs = agreed.map(({ codec }) => codec);
    this.capabilities = subscriberCapabilities(this.capabilities, codecs);
    return { nativeId, answer: tracks.map(({ answer }) => answer) };
  }

  #control(): void {
    const controls = publicationControls(this.#settings, this.#demand?.count);
    if (isDeepStrictEqual(controls, this.#controls)) return;
    this.connection.engine.controlPublication(this.nativeId, controls);
    this.#controls = controls;
  }
}
