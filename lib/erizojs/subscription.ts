import { isDeepStrictEqual } from 'node:util';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import type { SubscriptionSettings } from '../protocol/settings.js';
import type { SubscriptionState } from '../protocol/signalling.js';
import { Throttle } from '../rpc/throttle.js';
import type { BandwidthWatch, Share } from './bandwidth-watch.js';
import { agreeOnTracks } from './capabilities.js';
import { refusable, type Connection } from './connection.js';
import { subscriptionControls } from './controls.js';
import type { EngineEvent } from './engine.js';
import { Media, type Tell } from './media.js';
import { Shortage } from './shortage.js';
import type { Source } from './source.js';
import { subscribedTrack } from './tracks.js';

const UPDATE_INTERVAL_MS = 100;
const FALLBACKS = {
  'audio-only': { muteVideo: true },
  slideshow: { slideShowMs: 2000 },
} satisfies Record<string, SubscriptionSettings>;
/** A probe aims this far above what it must prove. */
const PROBE_MARGIN = 1.1;

type Forwarding = Omit<Extract<EngineEvent, { type: 'subscription' }>, 'type' | 'streamId'>;

export class Subscription extends Media {
  #settings: SubscriptionSettings = {};
  #controls = subscriptionControls({}, {});
  #forwarding: Forwarding = { pausedForBandwidth: false, wantedSpatial: -1 };
  /** What the client was last told. */
  #state: SubscriptionState = { layer: null };
  /** Only where the publisher has set a `minVideoBW`. */
  #shortage: Shortage | undefined;
  /** In bit/s: the estimates that the client asked for, and that would end a shortage. */
  readonly #probe = { asked: 0, needed: 0 };
  readonly #watch: BandwidthWatch;
  readonly #updates = new Throttle(UPDATE_INTERVAL_MS, () => {
    this.refresh();
  });

  constructor(
    connection: Connection,
    readonly source: Source,
    capabilities: TrackCapabilities[],
    tell: Tell,
    watch: BandwidthWatch,
  ) {
    super(connection, source.streamId, capabilities, tell);
    this.#watch = watch;
  }

  get state(): SubscriptionState {
    return this.#state;
  }

  update(changes: SubscriptionSettings): void {
    this.#settings = { ...this.#settings, ...changes };
    // Asking for video, or for slides, overrules a fallback.
    const overrules = changes.muteVideo === false || changes.slideShowMs !== undefined;
    if (overrules && this.#shortage?.isFinal) this.#shortage = undefined;
    if (this.isReady) this.#updates.request();
  }

  setTargetBandwidth(bitrate: number): void {
    this.#probe.asked = bitrate;
    if (this.isReady) this.#updates.request();
  }

  /** Acts on its own settings and its source's, as they now are. */
  refresh(): void {
    if (!this.isReady) return;
    this.#followMinimum();
    const fallback = this.#shortage?.fallback;
    const controls = subscriptionControls(
      { ...this.#settings, ...(fallback && FALLBACKS[fallback]) },
      this.source.settings,
      Math.max(this.#probe.asked, this.#probe.needed),
    );
    if (!isDeepStrictEqual(controls, this.#controls)) {
      this.connection.engine.controlSubscription(this.nativeId, controls);
      this.#controls = controls;
    }
    this.#report();
  }

  override start(): void {
    super.start();
    this.refresh();
    this.connection.engine.startStream(this.nativeId);
  }

  override close(): void {
    this.#updates.cancel();
    this.#watch.delete(this);
    this.source.onDemandMoved(this.#forwarding.wantedSpatial, -1);
    super.close();
  }

  onForwarding(forwarding: Forwarding): void {
    this.source.onDemandMoved(this.#forwarding.wantedSpatial, forwarding.wantedSpatial);
    this.#forwarding = forwarding;
    this.#report();
  }

  onShare(share: Share | undefined): void {
    const shortage = this.#shortage;
    if (!shortage) return;
    this.#probe.needed = 0;
    if (!share || this.#pausedByChoice() || this.#settings.slideShowMs) {
      shortage.skip();
    } else {
      const { bandwidth } = share;
      for (const message of shortage.sample(bandwidth)) {
        this.tell('bandwidth-alert', { ...this.address, bandwidth, message });
      }
      // An estimate rises only as far as the streams need, which may be less than the minimum.
      if (bandwidth < shortage.minimum && !shortage.isFinal) {
        this.#probe.needed = Math.round(share.estimateFor(shortage.minimum) * PROBE_MARGIN);
      }
    }
    this.refresh();
  }

  protected attach(offer: TrackInfo[]) {
    const tracks = agreeOnTracks(this.capabilities, offer, 'subscribed').map((track) =>
      subscribedTrack(track, this.id, () => this.connection.nextSsrc()),
    );
    const options = tracks.map((track) => track.options);
    const { engine, nativeId: connectionId } = this.connection;
    return {
      nativeId: refusable(() =>
        engine.addSubscribedStream(connectionId, this.source.nativeId, options),
      ),
      answer: tracks.map(({ answer }) => answer),
    };
  }

  get #hasVideo(): boolean {
    return this.capabilities.some(({ kind }) => kind === 'video');
  }

  /** A new minimum or scheme starts afresh. */
  #followMinimum(): void {
    const { minVideoBW = 0, scheme = 'notify' } = this.source.settings;
    const minimum = this.#hasVideo ? minVideoBW * 1000 : 0;
    if (this.#shortage?.minimum !== minimum || this.#shortage.scheme !== scheme) {
      this.#shortage = minimum > 0 ? new Shortage(minimum, scheme) : undefined;
      this.#probe.needed = 0;
    }
    if (this.#shortage && !this.#shortage.isFinal) this.#watch.add(this);
    else this.#watch.delete(this);
  }

  #report(): void {
    if (!this.#hasVideo) return;
    const isStarved =
      this.#forwarding.pausedForBandwidth || this.#shortage?.fallback === 'audio-only';
    const pausedBy: SubscriptionState['pausedBy'] =
      this.#pausedByChoice() ?? (isStarved ? 'bandwidth' : undefined);
    const state = pausedBy ? { layer: null, pausedBy } : { layer: this.#forwarding.layer ?? null };
    if (isDeepStrictEqual(state, this.#state)) return;
    this.#state = state;
    this.tell('subscription-state', { ...this.address, ...state });
  }

  #pausedByChoice(): SubscriptionState['pausedBy'] {
    if (this.#settings.muteVideo) return 'muted';
    if (this.source.settings.muteVideo) return 'publisher';
    return this.#settings.view?.visible === false ? 'hidden' : undefined;
  }
}
