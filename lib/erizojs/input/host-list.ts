import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { ErizoError } from '../../protocol/errors.js';
import { subnets } from '../addresses.js';

export type LookUp = (name: string) => Promise<{ address: string }>;

/** `erizo.inputHosts`. A name must be listed as a name: none is looked up to find out. */
export class HostList {
  readonly #names: Set<string>;
  readonly #hasAddress: (address: string) => boolean;
  readonly #lookUp: LookUp;

  constructor(entries: string[], lookUp: LookUp = lookup) {
    const isName = (entry: string) => !entry.includes('/') && isIP(entry) === 0;
    this.#names = new Set(entries.filter(isName).map((name) => name.toLowerCase()));
    this.#hasAddress = subnets(...entries.filter((entry) => !isName(entry)));
    this.#lookUp = lookUp;
  }

  /**
   * Throws unless the host is listed. Returns what finds its address for each attempt: a name keeps
   * the one that it first had, unless it moves to one that is listed itself.
   */
  admit(host: string): () => Promise<string> {
    const isAddress = isIP(host) !== 0;
    if (!(isAddress ? this.#hasAddress(host) : this.#names.has(host.toLowerCase()))) {
      throw new ErizoError('unauthorized', "The URL's host is not listed in erizo.inputHosts");
    }
    if (isAddress) return () => Promise.resolve(host);

    let pinned: string | undefined;
    return async () => {
      const found = await this.#lookUp(host).catch(() => undefined);
      if (found && (pinned === undefined || this.#hasAddress(found.address))) {
        pinned = found.address;
      }
      if (pinned === undefined) throw new ErizoError('not-found', `${host} has no address`);
      return pinned;
    };
  }
}
