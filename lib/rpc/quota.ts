import { isIPv6 } from 'node:net';

export interface QuotaLimits {
  /** What is counted, in the plural. */
  name: string;
  total: number;
  perAddress: number;
}

/** Limits how many there are of something, in all and from one address. */
export class Quota {
  readonly #limits: QuotaLimits;
  readonly #counts = new Map<string | undefined, number>();
  #total = 0;

  constructor(limits: QuotaLimits) {
    this.#limits = limits;
  }

  /**
   * Returns a function that leaves again, and may be called twice; or else the refusal. With no
   * address, only the total applies.
   */
  enter(address: string | undefined): (() => void) | string {
    const { name, total, perAddress } = this.#limits;
    const origin = address && originOf(address);
    if (origin && (this.#counts.get(origin) ?? 0) >= perAddress) {
      return `This address has its limit of ${String(perAddress)} ${name}`;
    }
    if (this.#total >= total) return `The server has its limit of ${String(total)} ${name}`;
    this.#add(origin, 1);
    let hasLeft = false;
    return () => {
      if (!hasLeft) this.#add(origin, -1);
      hasLeft = true;
    };
  }

  #add(origin: string | undefined, change: number): void {
    this.#total += change;
    const count = (this.#counts.get(origin) ?? 0) + change;
    if (count === 0) this.#counts.delete(origin);
    else this.#counts.set(origin, count);
  }
}

/** An IPv6 host can use any address of its /64. */
function originOf(address: string): string {
  if (!isIPv6(address) || address.includes('.')) return address.replace(/^::ffff:/i, '');
  const [head = [], tail = []] = address
    .replace(/%.*/, '')
    .split('::')
    .map((part) => (part ? part.split(':') : []));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail]
    .slice(0, 4)
    .map((group) => parseInt(group, 16))
    .join(':');
}
