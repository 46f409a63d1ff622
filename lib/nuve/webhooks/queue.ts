const MIB = 1024 * 1024;

interface Load {
  count: number;
  bytes: number;
}

const MAX_IN_ALL: Load = { count: 10_000, bytes: 16 * MIB };
/** Twice what it takes to publish and withdraw as many streams and attributes as a client may have. */
const MAX_PER_SOURCE: Load = { count: 256, bytes: MIB };

export interface Message {
  id: string;
  type: string;
  body: string;
  /** Whoever can cause such messages at will, and must not crowd out the others. */
  source?: string;
}

const plus = ({ count, bytes }: Load, { body }: Message, sign = 1): Load => ({
  count: count + sign,
  bytes: bytes + sign * Buffer.byteLength(body),
});
const exceeds = (load: Load, max: Load) => load.count > max.count || load.bytes > max.bytes;

/** The webhooks that await delivery, oldest first. */
export class WebhookQueue {
  readonly #messages: Message[] = [];
  #total: Load = { count: 0, bytes: 0 };
  readonly #bySource = new Map<string, Load>();

  get length(): number {
    return this.#messages.length;
  }

  get first(): Message | undefined {
    return this.#messages[0];
  }

  /** False if there is no space for it. */
  add(message: Message): boolean {
    const total = plus(this.#total, message);
    if (exceeds(total, MAX_IN_ALL)) return false;
    if (message.source !== undefined) {
      const share = plus(this.#shareOf(message.source), message);
      if (exceeds(share, MAX_PER_SOURCE)) return false;
      this.#bySource.set(message.source, share);
    }
    this.#total = total;
    this.#messages.push(message);
    return true;
  }

  shift(): void {
    const message = this.#messages.shift();
    if (!message) return;
    this.#total = plus(this.#total, message, -1);
    if (message.source === undefined) return;
    const share = plus(this.#shareOf(message.source), message, -1);
    if (share.count > 0) this.#bySource.set(message.source, share);
    else this.#bySource.delete(message.source);
  }

  #shareOf(source: string): Load {
    return this.#bySource.get(source) ?? { count: 0, bytes: 0 };
  }
}
