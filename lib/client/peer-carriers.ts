/** The two sides of a stream in a peer-to-peer room. */
import { ErizoError } from '../protocol/errors.js';
import type { MediaKind } from '../protocol/media.js';
import type { Carrier, CarrierEvents } from './carrier.js';
import type { ConnectionSnapshot, Failure } from './connection.js';
import { warn } from './log.js';
import type { PeerLink, PeerLinks } from './peer-link.js';
import { Sending } from './sending.js';
import type { StreamState } from './stream-state.js';

type Kinds = Record<MediaKind, boolean>;

interface PeerOptions {
  links: PeerLinks;
  streamId: number;
  state: StreamState;
  forceTurn: boolean;
}

interface Subscriber {
  link: PeerLink;
  sending: Sending;
  maxVideoBW?: number;
}

function firstTracks(tracks: MediaStreamTrack[], kinds: Kinds): MediaStreamTrack[] {
  return (['audio', 'video'] as const).flatMap(
    (kind) => (kinds[kind] ? tracks.find((track) => track.kind === kind) : undefined) ?? [],
  );
}

/** Offers a stream to each of its subscribers. One that fails costs the others nothing. */
export class PeerPublication implements Carrier {
  readonly #options: PeerOptions;
  readonly #subscribers = new Map<string, Subscriber>();
  #maxVideoBW: number | undefined;

  constructor(options: PeerOptions) {
    this.#options = options;
  }

  /** That of the oldest subscriber. */
  get peerConnection(): RTCPeerConnection | undefined {
    const [oldest] = this.#subscribers.values();
    return oldest?.link.peerConnection;
  }

  add(linkId: string, wanted: Kinds): void {
    const { links, streamId, state, forceTurn } = this.#options;
    const { media } = state;
    if (!media || this.#subscribers.has(linkId)) return;
    const link = links.open({
      linkId,
      streamId,
      forceTurn,
      sends: { media, tracks: firstTracks(media.getTracks(), wanted) },
      onNegotiated: () => {
        this.#limit(subscriber);
        subscriber.sending.useSenders(link.peerConnection.getSenders());
      },
      onMaxVideoBW: (maxVideoBW) => {
        subscriber.maxVideoBW = maxVideoBW;
        this.#limit(subscriber);
        void subscriber.sending.apply();
      },
      onFailed: (error) => {
        warn('Could not send a stream to a subscriber', error);
        this.remove(linkId);
      },
    });
    const subscriber: Subscriber = {
      link,
      sending: new Sending({
        state,
        capabilities: [],
        layerCount: 0,
        canDetach: false,
        onLayers: () => undefined,
      }),
    };
    this.#subscribers.set(linkId, subscriber);
  }

  remove(linkId: string): void {
    const subscriber = this.#subscribers.get(linkId);
    this.#subscribers.delete(linkId);
    subscriber?.sending.close();
    subscriber?.link.close();
  }

  async apply(): Promise<void> {
    await Promise.all([...this.#subscribers.values()].map(({ sending }) => sending.apply()));
  }

  setMaxVideoBW(maxVideoBW: number | undefined): void {
    this.#maxVideoBW = maxVideoBW;
    for (const subscriber of this.#subscribers.values()) this.#limit(subscriber);
  }

  close(): void {
    for (const linkId of [...this.#subscribers.keys()]) this.remove(linkId);
  }

  #limit({ sending, maxVideoBW }: Subscriber): void {
    const caps = [this.#maxVideoBW ?? 0, maxVideoBW ?? 0].filter((cap) => cap > 0);
    sending.maxVideoBW = caps.length > 0 ? Math.min(...caps) : undefined;
  }
}

interface SubscriptionOptions extends PeerOptions, CarrierEvents {
  linkId: string;
  wanted: Kinds;
  onConnectionFailed: (last: ConnectionSnapshot, failure: Failure) => void;
}

/** Answers the publisher's offer. */
export class PeerSubscription implements Carrier {
  readonly #state: StreamState;
  readonly #link: PeerLink;
  #toldMaxVideoBW = 0;

  constructor({ links, state, wanted, onReady, onDropped, ...options }: SubscriptionOptions) {
    const onFailed = (error: ErizoError) => {
      const recoverable = link.hasConnected;
      const failure = { error, origin: 'ice-client', forgotten: false, recoverable } as const;
      options.onConnectionFailed({ ...link.snapshot(), state: 'failed' }, failure);
      onDropped(failure, link.hasConnected);
    };
    const link = links.open({
      ...options,
      onNegotiated: (offered) => {
        const tracks = firstTracks(offered, wanted);
        if (tracks.length > 0) onReady(tracks);
        else onFailed(new ErizoError('no-common-codec', 'The publisher offered no usable track'));
      },
      onFailed,
    });
    this.#state = state;
    this.#link = link;
    void this.apply();
  }

  get peerConnection(): RTCPeerConnection {
    return this.#link.peerConnection;
  }

  get isConnected(): boolean {
    return this.peerConnection.connectionState === 'connected';
  }

  apply(): Promise<void> {
    const { maxVideoBW = 0 } = this.#state.settings;
    if (maxVideoBW !== this.#toldMaxVideoBW) this.#link.send({ maxVideoBW });
    this.#toldMaxVideoBW = maxVideoBW;
    return Promise.resolve();
  }

  close(): void {
    this.#link.close();
  }
}
