import { isDeepStrictEqual } from 'node:util';
import { ErizoError, type ErrorInfo } from '../protocol/errors.js';
import type { MediaKind, TrackCapabilities } from '../protocol/media.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { Throttle } from '../rpc/throttle.js';
import { publicationControls } from './controls.js';
import type { Engine } from './engine.js';
import { LayerDemand } from './layer-demand.js';
import type { Subscription } from './subscription.js';

/** One change can touch thousands of subscriptions. */
const FAN_OUT_INTERVAL_MS = 250;

/** A published stream in the engine. Whoever made it removes it. */
interface NativeStream {
  nativeId: number;
  /** What subscribers may use. */
  capabilities: TrackCapabilities[];
  simulcast?: { encodings: number; onLayersWanted: (count: number) => void };
}

/** Whose feed it was, and why that failed if it did. */
export interface SourceEnd {
  clientId: string;
  mediaId: string;
  error?: ErrorInfo;
}

/**
 * A stream as its subscribers and recordings see it. It does not know what feeds it: a client's
 * `Publication`, or an `Input`, whose feed is replaced whenever it fails.
 */
export class Source {
  /** By client id. */
  readonly subscriptions = new Map<string, Subscription>();
  readonly #engine: Engine;
  #stream: NativeStream | undefined;
  #settings: PublicationSettings = {};
  #controls = publicationControls({});
  #demand: LayerDemand | undefined;
  readonly #fanOut = new Throttle(FAN_OUT_INTERVAL_MS, () => {
    this.#control();
    for (const subscription of this.subscriptions.values()) subscription.refresh();
  });

  constructor(
    engine: Engine,
    readonly streamId: number,
  ) {
    this.#engine = engine;
  }

  get isReady(): boolean {
    return this.#stream !== undefined;
  }

  get nativeId(): number {
    return this.#started.nativeId;
  }

  get settings(): PublicationSettings {
    return this.#settings;
  }

  update(changes: PublicationSettings): void {
    this.#settings = { ...this.#settings, ...changes };
    if (this.isReady) this.#fanOut.request();
  }

  start(stream: NativeStream): void {
    this.#stream = stream;
    const { simulcast } = stream;
    if (simulcast) {
      this.#demand = new LayerDemand(simulcast.encodings, (count) => {
        this.#control();
        simulcast.onLayersWanted(count);
      });
    }
    this.#control();
  }

  stop(): void {
    this.#demand?.stop();
    this.#fanOut.cancel();
  }

  capabilitiesFor(kinds: MediaKind[]): TrackCapabilities[] {
    const tracks = this.#started.capabilities.filter(({ kind }) => kinds.includes(kind));
    if (tracks.length === 0) {
      throw new ErizoError('bad-request', `The stream has no ${kinds.join(' or ')}`);
    }
    return tracks;
  }

  /** One subscriber now wants another spatial layer; -1 is none. */
  onDemandMoved(from: number, to: number): void {
    this.#demand?.move(from, to);
  }

  get #started(): NativeStream {
    if (!this.#stream) throw new Error('The source has not started');
    return this.#stream;
  }

  #control(): void {
    const controls = publicationControls(this.#settings, this.#demand?.count);
    if (isDeepStrictEqual(controls, this.#controls)) return;
    this.#engine.controlPublication(this.nativeId, controls);
    this.#controls = controls;
  }
}
