import { randomBytes } from 'node:crypto';

const ACK_DELAY_MS = 250;
const RESEND_AFTER_MS = 2000;
/** In characters. */
const MAX_UNACKNOWLEDGED = 32 * 1024 * 1024;
const UNKNOWN = '-';
/** The sender's end, the receiver's, how many messages have arrived, and this one's number. */
const FRAME_HEADER = /^(\w+) (\w+|-) (\d+) (\d*)\n/;

export interface LinkOptions {
  /** A frame without a message is upkeep. */
  write: (frame: string, hasMessage: boolean) => void;
  onMessage: (message: string) => void;
  /** The other node has given this link up, or has let too much pile up. */
  onBroken: () => void;
}

/**
 * One end of a stream of messages between two nodes, over a bus that loses some. Each end has a
 * random name, so that a node can tell when the other has begun anew.
 */
export class Link {
  readonly #options: LinkOptions;
  readonly #name = randomBytes(6).toString('hex');
  readonly #unacknowledged = new Map<number, string>();
  #otherEnd = UNKNOWN;
  #size = 0;
  #sent = 0;
  #received = 0;
  #ackTimer: NodeJS.Timeout | undefined;
  #resendTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  send(message: string): void {
    if (this.#isClosed) return;
    const number = this.#sent++;
    this.#unacknowledged.set(number, message);
    this.#size += message.length;
    this.#write(number, message);
    if (!this.#resendTimer) this.#awaitAck();
    if (this.#size > MAX_UNACKNOWLEDGED) this.#options.onBroken();
  }

  /** Sends again whatever may have been lost, or else just makes this end known. */
  repeat(): void {
    if (this.#unacknowledged.size === 0) this.#write();
    for (const [number, message] of this.#unacknowledged) this.#write(number, message);
    this.#awaitAck();
  }

  receive(frame: string): void {
    const [header, sender = '', receiver, count, number] = FRAME_HEADER.exec(frame) ?? [];
    if (header === undefined) return;
    if (receiver !== UNKNOWN && receiver !== this.#name) {
      this.#acknowledgeSoon(); // which tells the sender that its link is no more
      return;
    }
    if (this.#otherEnd !== UNKNOWN && this.#otherEnd !== sender) {
      this.#options.onBroken();
      return;
    }
    this.#otherEnd = sender;
    this.#takeAck(Number(count));
    if (!number) return;
    this.#acknowledgeSoon();
    if (Number(number) !== this.#received) return;
    this.#received++;
    this.#options.onMessage(frame.slice(header.length));
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#ackTimer);
    clearTimeout(this.#resendTimer);
  }

  #write(number?: number, message = ''): void {
    clearTimeout(this.#ackTimer);
    this.#ackTimer = undefined;
    const header = [this.#name, this.#otherEnd, this.#received, number].join(' ');
    this.#options.write(`${header}\n${message}`, number !== undefined);
  }

  #acknowledgeSoon(): void {
    this.#ackTimer ??= setTimeout(() => {
      this.#write();
    }, ACK_DELAY_MS);
  }

  #takeAck(count: number): void {
    const before = this.#unacknowledged.size;
    for (const [number, message] of this.#unacknowledged) {
      if (number >= count) break;
      this.#unacknowledged.delete(number);
      this.#size -= message.length;
    }
    if (this.#unacknowledged.size < before) this.#awaitAck();
  }

  #awaitAck(): void {
    clearTimeout(this.#resendTimer);
    this.#resendTimer = undefined;
    if (this.#unacknowledged.size === 0) return;
    this.#resendTimer = setTimeout(() => {
      this.repeat();
    }, RESEND_AFTER_MS);
  }
}
