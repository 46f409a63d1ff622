import { ErizoError } from '../protocol/errors.js';
import type { Attributes, StreamInfo } from '../protocol/signalling.js';
import type { Emitter } from './emitter.js';
import type { Flows } from './flows.js';
import type { RoomEvents } from './room-events.js';
import type { StreamOwner, StreamState } from './stream-state.js';
import { ErizoStream, stateOf } from './stream.js';

/** How long a stream that a restarted server does not know yet is kept for its publisher's return. */
const GRACE_MS = 15_000;

export interface RemoteStreamsOptions {
  /** The room's tables. `remote` is kept up to date here. */
  remote: Map<number, ErizoStream>;
  local: ReadonlyMap<number, ErizoStream>;
  flows: Flows;
  events: Emitter<RoomEvents>;
  ownerOf: (stream: ErizoStream) => StreamOwner;
}

/** The streams that the server has announced. One whose publisher is recovering is `absent`. */
export class RemoteStreams {
  readonly #options: RemoteStreamsOptions;
  /** With a timer if the server does not know the stream, and so will never remove it. */
  readonly #absent = new Map<ErizoStream, ReturnType<typeof setTimeout> | undefined>();
  #isClosed = false;

  constructor(options: RemoteStreamsOptions) {
    this.#options = options;
  }

  get(streamId: number): ErizoStream | undefined {
    return this.#options.remote.get(streamId);
  }

  isAbsent(stream: ErizoStream): boolean {
    return this.#absent.has(stream);
  }

  /** Fires no event. */
  add({ interrupted, ...info }: StreamInfo): ErizoStream {
    const { remote, local, ownerOf } = this.#options;
    const stream = new ErizoStream({}, info);
    stateOf(stream).owner = ownerOf(stream);
    stateOf(stream).isOwn = local.has(info.id);
    remote.set(info.id, stream);
    if (interrupted) this.#absent.set(stream, undefined);
    return stream;
  }

  /** Of a stream that is known already, the application hears only what has changed. */
  announce(info: StreamInfo): void {
    const stream = this.get(info.id);
    if (!stream) {
      this.#options.events.emit({ type: 'stream-added', stream: this.add(info) });
      return;
    }
    if (info.interrupted) this.interrupt(info.id);
    else this.restore(info.id);
    const { attributes, mutedByPublisher } = stateOf(stream);
    const muted = info.muted ?? { audio: false, video: false };
    if (differ(attributes, info.attributes)) this.setAttributes(info.id, info.attributes);
    if (differ(mutedByPublisher, muted)) this.setMuted(info.id, muted);
  }

  /** Takes the list of a new session. */
  reconcile(announced: StreamInfo[]): void {
    for (const [streamId, stream] of this.#options.remote) {
      clearTimeout(this.#absent.get(stream));
      const timer = setTimeout(() => {
        this.remove(streamId);
      }, GRACE_MS);
      this.#absent.set(stream, timer);
    }
    // A listener may leave the room.
    for (const info of announced) if (!this.#isClosed) this.announce(info);
  }

  interrupt(streamId: number): void {
    const stream = this.get(streamId);
    if (!stream) return;
    clearTimeout(this.#absent.get(stream));
    this.#absent.set(stream, undefined);
    this.#options.flows.onAbsent(stream);
  }

  restore(streamId: number): void {
    const stream = this.get(streamId);
    if (!stream) return;
    this.#forgetAbsence(stream);
    this.#options.flows.onReturned(stream);
  }

  setAttributes(streamId: number, attributes: Attributes): void {
    const stream = this.get(streamId);
    if (!stream) return;
    stateOf(stream).attributes = attributes;
    stream.emit({ type: 'stream-attributes-update', stream, attrs: attributes });
  }

  setMuted(streamId: number, muted: StreamState['mutedByPublisher']): void {
    const stream = this.get(streamId);
    if (!stream) return;
    stateOf(stream).mutedByPublisher = muted;
    stream.emit({ type: 'stream-muted', stream, ...muted });
  }

  remove(streamId: number): void {
    const stream = this.get(streamId);
    if (!stream) return;
    this.#options.remote.delete(streamId);
    this.#options.flows.forget(stream, new ErizoError('not-found', 'The stream has ended'));
    this.#announceRemoval(stream);
  }

  close(): void {
    const { remote } = this.#options;
    const streams = [...remote.values()];
    this.#isClosed = true;
    remote.clear();
    for (const stream of streams) this.#announceRemoval(stream);
  }

  #forgetAbsence(stream: ErizoStream): void {
    clearTimeout(this.#absent.get(stream));
    this.#absent.delete(stream);
  }

  #announceRemoval(stream: ErizoStream): void {
    this.#forgetAbsence(stream);
    stateOf(stream).views.clear(); // it may have an element and no subscription
    this.#options.events.emit({ type: 'stream-removed', stream });
  }
}

function differ(one: unknown, other: unknown): boolean {
  return JSON.stringify(one) !== JSON.stringify(other);
}
