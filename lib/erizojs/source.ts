import { isDeepStrictEqual } from 'node:util';
import { isSameCodec } from '../protocol/codecs.js';
import { ErizoError, type ErrorInfo } from '../protocol/errors.js';
import { MAX_SPATIAL_LAYERS, type MediaKind, type TrackCapabilities } from '../protocol/media.js';
import type { RelayOffer } from '../protocol/relay.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { Throttle } from '../rpc/throttle.js';
import { publicationControls } from './controls.js';
import type { Engine } from './engine.js';
import { LayerDemand } from './layer-demand.js';
import type { Publication } from './publication.js';
import type { Subscription } from './subscription.js';

/** One change can touch thousands of subscriptions. */
const FAN_OUT_INTERVAL_MS = 250;

/** A published stream in the engine. Whoever made it removes it. */
export interface Feed {
  nativeId: number;
  /** As the publisher sends them. */
  tracks: RelayOffer['tracks'];
  /** What subscribers may use. */
  capabilities: TrackCapabilities[];
  /** It stands for a stream that is published elsewhere. */
  isRelayed?: boolean;
  onLayersWanted?: (count: number) => void;
  /** The source no longer needs it. */
  release?: () => void;
}

/** Whose feed it was, and why that failed if it did. */
export interface SourceEnd {
  clientId: string;
  mediaId: string;
  error?: ErrorInfo;
}

interface SourceListener {
  /** In its feed, settings, publications or subscriptions. */
  onChange: () => void;
  onPublishedHere: () => void;
  /** The next feed has other codecs, so nobody can be carried over to it. */
  onIncompatible: () => void;
}

/**
 * A stream as its subscribers and recordings see it. It does not know what feeds it: a client's
 * `Publication`, an `Input` or a relay. In a cluster one feed can follow another.
 */
export class Source {
  /** By client id. */
  readonly subscriptions = new Map<string, Subscription>();
  /** More than one only while a publisher moves. */
  readonly publications = new Set<Publication>();
  isInput = false;
  listener: SourceListener | undefined;
  readonly #engine: Engine;
  readonly #evict: () => void;
  #feed: Feed | undefined;
  #settings: PublicationSettings = {};
  #controls = publicationControls({});
  /** What the feed was last told of the demand. */
  #layersAsked = 1;
  readonly #demand = new LayerDemand(MAX_SPATIAL_LAYERS, () => {
    this.#control();
  });
  readonly #fanOut = new Throttle(FAN_OUT_INTERVAL_MS, () => {
    this.#control();
    for (const subscription of this.subscriptions.values()) subscription.refresh();
    this.listener?.onChange();
  });

  /** `evict` ends its subscriptions and recordings. */
  constructor(
    engine: Engine,
    readonly streamId: number,
    evict: () => void = () => undefined,
  ) {
    this.#engine = engine;
    this.#evict = evict;
  }

  get isReady(): boolean {
    return this.#feed !== undefined;
  }

  get isPublishedHere(): boolean {
    return this.isReady && !this.feed.isRelayed;
  }

  get feed(): Feed {
    if (!this.#feed) throw new Error('The source has not started');
    return this.#feed;
  }

  get nativeId(): number {
    return this.feed.nativeId;
  }

  get encodings(): number {
    return Math.max(1, ...(this.#feed?.tracks ?? []).map(({ encodings }) => encodings.length));
  }

  /** How many of the lowest simulcast layers are in demand. */
  get wantedLayers(): number {
    return Math.min(this.#demand.count, this.encodings);
  }

  get settings(): PublicationSettings {
    return this.#settings;
  }

  update(changes: PublicationSettings): void {
    this.replaceSettings({ ...this.#settings, ...changes });
  }

  replaceSettings(settings: PublicationSettings): void {
    this.#settings = settings;
    if (this.isReady) this.#fanOut.request();
  }

  /** A later feed takes over the subscribers of the one before. */
  start(feed: Feed): void {
    const old = this.#feed;
    if (old && haveSameCodecs(old, feed)) {
      this.#engine.moveSubscribers(old.nativeId, feed.nativeId);
    } else if (old) {
      this.#evict();
      this.listener?.onIncompatible();
    }
    this.#feed = feed;
    this.#controls = publicationControls({});
    this.#layersAsked = this.encodings;
    old?.release?.();
    if (!feed.isRelayed) {
      if (this.encodings > 1) this.#demand.offerAll();
      this.listener?.onPublishedHere();
    }
    this.#control();
    this.listener?.onChange();
  }

  /** Keeps its subscribers, in silence, when the feed goes before the next has come. */
  hold(): void {
    const { tracks, capabilities } = this.feed;
    const nativeId = this.#engine.addFedStream(tracks);
    const release = () => {
      this.#engine.removeStream(nativeId);
    };
    this.start({ nativeId, tracks, capabilities, isRelayed: true, release });
  }

  stop(): void {
    this.#demand.stop();
    this.#fanOut.cancel();
    this.#feed?.release?.();
  }

  capabilitiesFor(kinds: MediaKind[]): TrackCapabilities[] {
    const tracks = this.feed.capabilities.filter(({ kind }) => kinds.includes(kind));
    if (tracks.length === 0) {
      throw new ErizoError('bad-request', `The stream has no ${kinds.join(' or ')}`);
    }
    return tracks;
  }

  /** One subscriber now wants another spatial layer; -1 is none. */
  onDemandMoved(from: number, to: number): void {
    this.#demand.move(from, to);
  }

  #control(): void {
    const layers = this.wantedLayers;
    const controls = publicationControls(this.#settings, this.encodings > 1 ? layers : undefined);
    if (!isDeepStrictEqual(controls, this.#controls)) {
      this.#engine.controlPublication(this.nativeId, controls);
      this.#controls = controls;
    }
    if (layers === this.#layersAsked) return;
    this.#layersAsked = layers;
    this.feed.onLayersWanted?.(layers);
  }
}

function haveSameCodecs(one: Feed, other: Feed): boolean {
  const codecsOf = ({ capabilities }: Feed) => capabilities.flatMap(({ codecs }) => codecs);
  return (
    one.tracks.length === other.tracks.length &&
    codecsOf(one).every((codec) => codecsOf(other).some((it) => isSameCodec(codec, it)))
  );
}
