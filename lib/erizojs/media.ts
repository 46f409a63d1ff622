import { randomUUID } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import { type MediaKind, type TrackCapabilities, type TrackInfo } from '../protocol/media.js';
import { agreeOnTracks, subscriberCapabilities } from './capabilities.js';
import { refusable, type Connection } from './connection.js';
import { publishedTrack, subscribedTrack } from './tracks.js';

/** A publication or a subscription: reserved, then negotiated, then ready. */
export abstract class Media {
  readonly id = randomUUID();
  /** The SSRCs that the client said it sends with. */
  clientSsrcs: number[] = [];
  #nativeId: number | undefined;
  #isReady = false;
  #deadline: NodeJS.Timeout | undefined;

  constructor(
    readonly connection: Connection,
    readonly streamId: number,
    public capabilities: TrackCapabilities[],
  ) {}

  get isNegotiated(): boolean {
    return this.#nativeId !== undefined;
  }

  get isReady(): boolean {
    return this.#isReady;
  }

  get nativeId(): number {
    if (this.#nativeId === undefined) throw new Error('The media has not been negotiated');
    return this.#nativeId;
  }

  /** Calls `onLate` unless the media is ready or closed in time. */
  expectReadyWithin(milliseconds: number, onLate: () => void): void {
    this.#deadline = setTimeout(onLate, milliseconds);
  }

  /** Takes the client's tracks and returns the server's. */
  negotiate(offer: TrackInfo[]): TrackInfo[] {
    const { nativeId, answer } = this.attach(offer);
    this.#nativeId = nativeId;
    return answer;
  }

  start(): void {
    clearTimeout(this.#deadline);
    this.#isReady = true;
  }

  close(): void {
    clearTimeout(this.#deadline);
    if (this.#nativeId !== undefined) this.connection.engine.removeStream(this.#nativeId);
  }

  protected abstract attach(offer: TrackInfo[]): { nativeId: number; answer: TrackInfo[] };
}

export class Publication extends Media {
  /** By client id. */
  readonly subscriptions = new Map<string, Subscription>();

  protected attach(offer: TrackInfo[]) {
    const agreed = agreeOnTracks(this.capabilities, offer, 'published');
    const tracks = agreed.map(publishedTrack);
    const options = tracks.map((track) => track.options);
    const { engine, nativeId: connectionId } = this.connection;
    const nativeId = refusable(() => engine.addPublishedStream(connectionId, options));
    this.clientSsrcs = options
      .flatMap(({ encodings }) => encodings)
      .flatMap(({ ssrc, rtxSsrc }) => [ssrc ?? [], rtxSsrc ?? []].flat());
    this.capabilities = subscriberCapabilities(
      this.capabilities,
      agreed.map(({ codec }) => codec),
    );
    return { nativeId, answer: tracks.map(({ answer }) => answer) };
  }

  capabilitiesFor(kinds: MediaKind[]): TrackCapabilities[] {
    const tracks = this.capabilities.filter(({ kind }) => kinds.includes(kind));
    if (tracks.length === 0) {
      throw new ErizoError('bad-request', `The stream has no ${kinds.join(' or ')}`);
    }
    return tracks;
  }
}

export class Subscription extends Media {
  constructor(
    connection: Connection,
    readonly source: Publication,
    capabilities: TrackCapabilities[],
  ) {
    super(connection, source.streamId, capabilities);
  }

  override start(): void {
    this.connection.engine.startStream(this.nativeId);
    super.start();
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
}
