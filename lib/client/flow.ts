import type { InputSource } from '../protocol/recording.js';
import type { Carrier } from './carrier.js';
import { RECOVERY_MS } from './dialler.js';
import { Deferred } from './promises.js';
import type { ErizoStream } from './stream.js';

/** Before each try since the flow last worked. The last one repeats. */
const PAUSES_MS = [0, 100, 200, 400, 800, 1600];

export interface FlowSpec {
  readonly sends: boolean;
  readonly audio: boolean;
  readonly video: boolean;
  /** Whether a subscription takes the stream's data. */
  readonly data?: boolean;
  /** The most spatial layers that a publication may have; 0 for a plain video. */
  readonly layerCount?: number;
  readonly forceTurn: boolean;
  /** The server opens this for a publication, whose media then never passes through here. */
  readonly source?: InputSource;
  /** Called just before a subscription's `stream-subscribed`. */
  readonly onReady?: () => void;
}

/** One publication or subscription, from the call that asks for it to its end, through any outage. */
export class Flow {
  readonly stream: ErizoStream;
  readonly spec: FlowSpec;
  /** Resolves with the stream's id once first negotiated. */
  readonly ready = new Deferred<number>();
  /** The server is yet to be asked, is being asked, has given it a place, or it is negotiated. */
  stage: 'waiting' | 'asking' | 'placed' | 'negotiated' | 'ended' = 'waiting';
  wasNegotiated = false;
  /** Its place in the session before this one still serves it. */
  isMoving = false;
  /** Of the last data message that it sent in a cluster. */
  serial = 0;
  /** How many places it has lost. */
  interruptions = 0;
  /** Set once the server may hold the flow, and so must be told of its end. */
  streamId: number | undefined;
  /** Lets a publication have its id again. */
  proof: string | undefined;
  /** Data alone needs none: it travels with the signalling. */
  carrier: Carrier | undefined;
  /**
   * The broken carrier whose tracks the application still has. Closing it would end them, and with
   * them every element that plays the stream, or hand them to another stream. In a move it works.
   */
  retired: Carrier | undefined;
  #trouble: { since: number; tries: number } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(stream: ErizoStream, spec: FlowSpec) {
    this.stream = stream;
    this.spec = spec;
  }

  get hasMedia(): boolean {
    return this.spec.audio || this.spec.video;
  }

  get hasEnded(): boolean {
    return this.stage === 'ended';
  }

  /** Whether the server has what was last asked of it, and so can take changes. */
  get isPlaced(): boolean {
    return this.stage === 'placed' || this.stage === 'negotiated';
  }

  /** From an interruption until `notePath` finds it working again. */
  get isHealing(): boolean {
    return this.#trouble !== undefined;
  }

  get isOverdue(): boolean {
    return this.#trouble !== undefined && performance.now() - this.#trouble.since >= RECOVERY_MS;
  }

  /** Gives up its place, and waits to be given another. A request under way goes on. */
  interrupt(): void {
    this.#trouble ??= { since: performance.now(), tries: 0 };
    if (!this.isPlaced) return;
    const { carrier } = this;
    const isInUse = this.stage === 'negotiated' && (this.isMoving || !this.spec.sends);
    this.carrier = undefined;
    this.stage = 'waiting';
    this.interruptions++;
    if (isInUse) this.retired = carrier;
    else carrier?.close();
  }

  retryLater(retry: () => void): void {
    const tries = this.#trouble ? this.#trouble.tries++ : 0;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(retry, PAUSES_MS[tries] ?? PAUSES_MS.at(-1));
  }

  closeRetired(): void {
    this.retired?.close();
    this.retired = undefined;
  }

  /** Ends the healing if media can flow again. */
  notePath(): void {
    if (this.stage === 'negotiated' && (this.carrier?.isConnected ?? true))
      this.#trouble = undefined;
  }

  end(reason: Error): void {
    this.stage = 'ended';
    clearTimeout(this.#timer);
    this.carrier?.close();
    this.closeRetired();
    this.ready.reject(reason);
  }
}
