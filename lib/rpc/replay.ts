import { writeLinkFrame } from '../protocol/resume.js';

/** Sizes are in characters, with this many for each message's upkeep. */
const MESSAGE_OVERHEAD = 64;
export const MAX_REPLAY_MIB = 4;
const MAX_SIZE = MAX_REPLAY_MIB * 1024 * 1024;
/** Acknowledging by volume takes no timer, and leaves an idle link silent. */
const ACK_EVERY_MESSAGES = 16;
const ACK_EVERY_SIZE = 16 * 1024;
/** What a link may keep even when its pool is spent: enough for one that acknowledges on time. */
const ASSURED_SIZE = 2 * ACK_EVERY_SIZE;

const sizeOf = (json: string) => json.length + MESSAGE_OVERHEAD;

/** The room that several links share. */
export interface ReplayPool {
  free: number;
}

/**
 * One end of a stream of messages that outlives its sockets. Both ends number what they send from
 * 0, and keep it until the other has acknowledged it. When room runs out the oldest goes, which
 * matters only if it turns out not to have arrived.
 */
export class Replay {
  readonly #kept = new Map<number, string>();
  readonly #pool: ReplayPool;
  #write: ((json: string) => void) | undefined;
  #size = 0;
  #sent = 0;
  /** How many messages have been given to a socket. */
  #written = 0;
  #received = 0;
  #unacknowledged = { messages: 0, size: 0 };
  /** Whether to keep what is sent. */
  isKeeping = false;
  /** Whether the other end keeps what it sends, and so wants to hear what has arrived. */
  isAcknowledging = false;

  constructor(write: (json: string) => void, pool: ReplayPool = { free: Infinity }) {
    this.#write = write;
    this.#pool = pool;
  }

  get received(): number {
    return this.#received;
  }

  /** Whether a message was dropped that no socket ever had. No resume can then succeed. */
  get hasOverflowed(): boolean {
    return this.#oldest > this.#written;
  }

  get #oldest(): number {
    return this.#sent - this.#kept.size;
  }

  send(json: string): void {
    const number = this.#sent++;
    if (this.isKeeping) {
      this.#kept.set(number, json);
      this.#grow(sizeOf(json));
      while (this.#size > (this.#pool.free < 0 ? ASSURED_SIZE : MAX_SIZE)) this.#dropOldest();
    }
    if (!this.#write) return;
    this.#written = this.#sent;
    this.#write(json);
  }

  /** Counts a message that has arrived. */
  take(json: string): void {
    this.#received++;
    const due = this.#unacknowledged;
    due.messages++;
    due.size += sizeOf(json);
    if (!this.isAcknowledging) return;
    if (due.messages < ACK_EVERY_MESSAGES && due.size < ACK_EVERY_SIZE) return;
    this.#unacknowledged = { messages: 0, size: 0 };
    this.#write?.(writeLinkFrame({ ack: this.#received }));
  }

  /** The other end has received `count` messages. Returns whether that was news. */
  acknowledge(count: number): boolean {
    if (count <= this.#oldest || count > this.#written) return false;
    while (this.#oldest < count) this.#dropOldest();
    return true;
  }

  canResumeFrom(count: number): boolean {
    return count >= this.#oldest && count <= this.#written;
  }

  /** Goes on over a new socket, starting with all that the other end lacks. */
  resume(count: number, write: (json: string) => void): void {
    this.acknowledge(count);
    this.#write = write;
    this.#written = this.#sent;
    for (const json of this.#kept.values()) write(json);
  }

  suspend(): void {
    this.#write = undefined;
  }

  /** Gives the pool back its room. */
  close(): void {
    this.suspend();
    this.isKeeping = false;
    this.#kept.clear();
    this.#grow(-this.#size);
  }

  #dropOldest(): void {
    const oldest = this.#oldest;
    this.#grow(-sizeOf(this.#kept.get(oldest) ?? ''));
    this.#kept.delete(oldest);
  }

  #grow(size: number): void {
    this.#size += size;
    this.#pool.free -= size;
  }
}
