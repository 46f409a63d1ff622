import type { Placement } from '../protocol/signalling.js';
import type { Carrier, CarrierEvents } from './carrier.js';
import type { Connection, Media } from './connection.js';
import { Sending } from './sending.js';
import type { StreamState } from './stream-state.js';

export interface RoutedOptions extends CarrierEvents, Pick<Media, 'awaitsPath'> {
  connection: Connection;
  placement: Placement;
  streamId: number;
  state: StreamState;
  /** The most spatial layers that a publication may have; 0 for a plain video. */
  layerCount: number;
}

/** One publication or subscription on a connection to an ErizoJS. */
export class RoutedCarrier implements Carrier {
  readonly #connection: Connection;
  readonly #media: Media;
  readonly #sending: Sending | undefined;

  constructor({ connection, placement, streamId, state, layerCount, ...rest }: RoutedOptions) {
    this.#connection = connection;
    if (state.local) {
      this.#sending = new Sending({
        state,
        capabilities: placement.tracks,
        layerCount: connection.isUnifiedPlan ? layerCount : 0,
        canDetach: connection.isUnifiedPlan,
        onLayers: (settings) => {
          state.updateQuietly(settings);
        },
      });
    }
    this.#media = {
      mediaId: placement.mediaId,
      capabilities: placement.tracks,
      sends: state.local ? state.media : undefined,
      simulcast: this.#sending?.simulcast,
      streamId,
      onAnswered: (senders) => this.#sending?.useSenders(senders),
      awaitsPath: rest.awaitsPath,
      onReady: rest.onReady,
      onDropped: (failure) => {
        rest.onDropped(failure, connection.hasConnected);
      },
    };
    connection.add(this.#media);
  }

  get peerConnection(): RTCPeerConnection {
    return this.#connection.peerConnection;
  }

  get isConnected(): boolean {
    return this.peerConnection.connectionState === 'connected';
  }

  async apply(): Promise<void> {
    await this.#sending?.apply();
  }

  setMaxVideoBW(maxVideoBW: number | undefined): void {
    if (this.#sending) this.#sending.maxVideoBW = maxVideoBW;
  }

  setWantedLayers(count: number): void {
    if (this.#sending) this.#sending.wantedLayers = count;
    void this.apply();
  }

  close(): void {
    this.#connection.remove(this.#media);
    this.#sending?.close();
  }
}
