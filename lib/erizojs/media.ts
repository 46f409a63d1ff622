import { randomUUID } from 'node:crypto';
import { isSameCodec } from '../protocol/codecs.js';
import { ErizoError } from '../protocol/errors.js';
import {
  EXTENSION_URIS,
  type MediaKind,
  type TrackCapabilities,
  type TrackInfo,
} from '../protocol/media.js';
import { agreeOnTracks, type AgreedTrack } from './capabilities.js';
import { refusable, type Connection } from './connection.js';
import type { TrackOptions } from './engine.js';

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
    const { nativeId, answer } = this.attach(agreeOnTracks(this.capabilities, offer));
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

  protected abstract attach(tracks: AgreedTrack[]): { nativeId: number; answer: TrackInfo[] };
}

export class Publication extends Media {
  /** By client id. */
  readonly subscriptions = new Map<string, Subscription>();

  protected attach(tracks: AgreedTrack[]) {
    const options = tracks.map((track) => ({ ...trackOptions(track), ssrc: sendingSsrc(track) }));
    const { engine, nativeId: connectionId } = this.connection;
    const nativeId = refusable(() => engine.addPublishedStream(connectionId, options));
    this.clientSsrcs = options.flatMap(({ ssrc }) => ssrc ?? []);
    // Nothing is transcoded, so subscribers can have only what the publisher sends.
    this.capabilities = this.capabilities.map((track) => ({
      ...track,
      codecs: track.codecs.filter((codec) => tracks.some((t) => isSameCodec(t.codec, codec))),
    }));
    return { nativeId, answer: tracks.map(trackInfo) };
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

  protected attach(tracks: AgreedTrack[]) {
    // Browsers keep tracks in sync when they share a CNAME and a stream id.
    const cname = this.id;
    const sent = tracks.map((track) => ({ track, ssrc: this.connection.nextSsrc() }));
    const options = sent.map(({ track, ssrc }) => ({ ...trackOptions(track), ssrc, cname }));
    const { engine, nativeId: connectionId } = this.connection;
    return {
      nativeId: refusable(() =>
        engine.addSubscribedStream(connectionId, this.source.nativeId, options),
      ),
      answer: sent.map(({ track, ssrc }) => ({
        ...trackInfo(track),
        source: {
          msid: { stream: this.id, track: `${this.id}-${track.offered.kind}` },
          cname,
          encodings: [{ ssrc }],
        },
      })),
    };
  }
}

/** Undefined when the track's packets will be recognised by their MID extension alone. */
function sendingSsrc({ offered, extensions }: AgreedTrack): number | undefined {
  const ssrc = offered.source?.encodings[0]?.ssrc;
  const sendsMid =
    offered.mid !== undefined && extensions.some(({ uri }) => uri === EXTENSION_URIS.mid);
  if (ssrc === undefined && !sendsMid) {
    const message = `The ${offered.kind} track needs an SSRC, or a mid and the MID extension`;
    throw new ErizoError('bad-request', message);
  }
  return ssrc;
}

function trackOptions({ offered: { kind, mid }, codec, extensions }: AgreedTrack): TrackOptions {
  const { name, clockRate, payloadType } = codec;
  return { kind, mid, codec: { name, clockRate, payloadType }, extensions };
}

function trackInfo({ offered: { kind, mid }, codec, extensions }: AgreedTrack): TrackInfo {
  return { kind, mid, codecs: [codec], extensions };
}
