import { randomUUID } from 'node:crypto';
import type { MediaEventsApi } from '../protocol/erizojs.js';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import type { Remote } from '../rpc/api.js';
import type { Connection } from './connection.js';

/** Sends the controller an event. */
export type Tell = Remote<MediaEventsApi>['notify'];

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
    protected readonly tell: Tell,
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

  /** How events name it. */
  protected get address() {
    return { clientId: this.connection.clientId, streamId: this.streamId };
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
