import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import { agreeOnTracks, subscriberCapabilities } from './capabilities.js';
import { refusable, type Connection } from './connection.js';
import { Media, type Tell } from './media.js';
import type { Feed, Source } from './source.js';
import { publishedTrack } from './tracks.js';

/** What a client sends over its connection, to feed a source. */
export class Publication extends Media {
  #tracks: Feed['tracks'] = [];

  constructor(
    connection: Connection,
    readonly source: Source,
    capabilities: TrackCapabilities[],
    tell: Tell,
  ) {
    super(connection, source.streamId, capabilities, tell);
  }

  override start(): void {
    super.start();
    const onLayersWanted = (count: number) => {
      this.tell('layers-wanted', { ...this.address, count });
    };
    this.source.start({
      nativeId: this.nativeId,
      capabilities: this.capabilities,
      tracks: this.#tracks,
      onLayersWanted,
    });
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
    this.#tracks = options;
    const codecs = agreed.map(({ codec }) => codec);
    this.capabilities = subscriberCapabilities(this.capabilities, codecs);
    return { nativeId, answer: tracks.map(({ answer }) => answer) };
  }
}
