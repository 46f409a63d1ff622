import { isDeepStrictEqual } from 'node:util';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import type { SubscriptionSettings } from '../protocol/settings.js';
import type { SubscriptionState } from '../protocol/signalling.js';
import { Throttle } from '../rpc/throttle.js';
import { agreeOnTracks } from './capabilities.js';
import { refusable, type Connection } from './connection.js';
import { subscriptionControls } from './controls.js';
import type { EngineEvent } from './engine.js';
import { Media, type Tell } from './media.js';
import type { Publication } from './publication.js';
import { subscribedTrack } from './tracks.js';

const UPDATE_INTERVAL_MS = 100;

type Forwarding = Omit<Extract<EngineEvent, { type: 'subscription' }>, 'type' | 'streamId'>;

export class Subscription extends Media {
  #settings: SubscriptionSettings = {};
  #controls = subscriptionControls({}, {});
  #forwarding: Forwarding = { pausedForBandwidth: false, wantedSpatial: -1 };
  /** What the client was last told. */
  #state: SubscriptionState = { layer: null };
  readonly #updates = new Throttle(UPDATE_INTERVAL_MS, () => {
    this.refresh();
  });

  constructor(
    connection: Connection,
    readonly source: Publication,
    capabilities: TrackCapabilities[],
    tell: Tell,
  ) {
    super(connection, source.streamId, capabilities, tell);
  }

  get state(): SubscriptionState {
    return this.#state;
  }

  update(changes: SubscriptionSettings): void {
    this.#settings = { ...this.#settings, ...changes };
    if (this.isReady) this.#updates.request();
  }

  /** Acts on its own settings and its source's, as they now are. */
  refresh(): void {
    if (!this.isReady) return;
    const controls = subscriptionControls(this.#settings, this.source.settings);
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
    this.source.onDemandMoved(this.#forwarding.wantedSpatial, -1);
    super.close();
  }

  onForwarding(forwarding: Forwarding): void {
    this.source.onDemandMoved(this.#forwarding.wantedSpatial, forwarding.wantedSpatial);
    this.#forwarding = forwarding;
    this.#report();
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

  #report(): void {
    if (!this.capabilities.some(({ kind }) => kind === 'video')) return;
    const pausedBy = this.#pausedBy();
    const state = pausedBy ? { layer: null, pausedBy } : { layer: this.#forwarding.layer ?? null };
    if (isDeepStrictEqual(state, this.#state)) return;
    this.#state = state;
    this.tell('subscription-state', { ...this.address, ...state });
  }

  #pausedBy(): SubscriptionState['pausedBy'] {
    if (this.#settings.muteVideo) return 'muted';
    if (this.source.settings.muteVideo) return 'publisher';
    if (this.#settings.view?.visible === false) return 'hidden';
    return this.#forwarding.pausedForBandwidth ? 'bandwidth' : undefined;
  }
}
