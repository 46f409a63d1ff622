import { ErizoError } from '../protocol/errors.js';
import { Allowance } from './allowance.js';

const KIB = 1024;
const MIB = 1024 * KIB;

export interface Rate {
  burst: number;
  perSecond: number;
  /** What a refusal says. */
  rule: string;
}

/** How fast one client may make work for the server and for other clients. */
export const RATES = {
  /** In bytes. Every member must read what one client broadcasts, and some read slowly. */
  broadcast: {
    burst: 512 * KIB,
    perSecond: 32 * KIB,
    rule: 'A client can send its room 32 KiB of streams and attributes a second',
  },
  /** In bytes: what one subscriber may have to read. */
  data: {
    burst: 512 * KIB,
    perSecond: 128 * KIB,
    rule: 'A client can send 128 KiB of data messages a second',
  },
  /** In bytes: what the server must write for all subscribers together. */
  dataFanOut: {
    burst: 32 * MIB,
    perSecond: 16 * MIB,
    rule: "A client's data messages, counted once for each subscriber, can come to 16 MiB a second and 32 MiB at once",
  },
  /** In entries of replies: enough for each of 25 streams in a meeting every second. */
  stats: { burst: 2000, perSecond: 1000, rule: 'Too many requests for statistics' },
  /** Each makes a publisher open a PeerConnection. */
  links: { burst: 128, perSecond: 4, rule: 'A client can open 4 peer-to-peer links a second' },
  /** In bytes, for each recipient, so that one peer cannot use up what the others need. */
  signals: {
    burst: MIB,
    perSecond: 32 * KIB,
    rule: 'A client can signal 32 KiB a second to each peer',
  },
  /** Each interrupts the client's streams, and gives it all the other budgets afresh. */
  rejoins: { burst: 10, perSecond: 0.2, rule: 'A client can rejoin once in 5 s' },
  /** Each starts a process, and leaves a file and a row behind. */
  recordings: { burst: 100, perSecond: 1, rule: 'A client can start one recording a second' },
  /** Each starts a process, which may connect to another server. */
  inputs: { burst: 100, perSecond: 1, rule: 'A client can open one external input a second' },
  /** Each touches all of the client's subscriptions. */
  clientUpdates: { burst: 20, perSecond: 4, rule: 'A client can send 4 update-client a second' },
} satisfies Record<string, Rate>;

/** What a message costs apart from its content, in bytes. */
export const MESSAGE_BYTES = 256;

export const bytesOf = (value: unknown) => Buffer.byteLength(JSON.stringify(value));

/** An allowance that refuses what it cannot cover. */
export class Budget extends Allowance {
  readonly #rate: Rate;

  constructor(rate: Rate) {
    super(rate);
    this.#rate = rate;
  }

  /** Spends the amount, or throws `limit`. */
  pay(amount: number): void {
    const { burst, rule } = this.#rate;
    if (amount > burst) throw new ErizoError('limit', rule);
    const waitMs = this.msUntil(amount);
    if (waitMs > 0) throw new ErizoError('limit', `${rule}. Try again in ${String(waitMs)} ms.`);
    this.spend(amount);
  }
}
