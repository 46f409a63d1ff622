import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import type { IceSettings } from '../protocol/erizojs.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { canonicalAddress, familyOf, reachableAddresses } from './addresses.js';
import type { Gathering } from './engine.js';

const LOOKUP_INTERVAL_MS = 60_000;
const FIRST_LOOKUP_WAIT_MS = 2000;

/** How a new connection can be reached. */
export interface IcePlan {
  /** The addresses of its host candidates, best first. */
  advertised: string[];
  /** Absent with ICE-lite. */
  gathering?: Gathering;
}

interface Host {
  interfaces: typeof networkInterfaces;
  lookup: (name: string) => Promise<{ address: string }[]>;
}

const THIS_HOST: Host = {
  interfaces: networkInterfaces,
  lookup: (name) => lookup(name, { all: true }),
};

/** Joins the ICE settings with what can change under them: interfaces, and the DNS. */
export class Network {
  readonly #publicIp: string | undefined;
  readonly #resolved = new Map<string, string[]>();

  constructor(
    readonly settings: IceSettings & { publicIp?: string },
    readonly log: Pick<Logger, 'warn'>,
    readonly host = THIS_HOST,
  ) {
    this.#publicIp = settings.publicIp && canonicalAddress(settings.publicIp);
  }

  /** Rejects if the settings do not fit this host. A slow or failed lookup only logs a warning. */
  async start(): Promise<void> {
    this.plan();
    const { lite, stun, turn } = this.settings;
    const hosts = lite ? [] : [stun, turn].flatMap((server) => server?.host ?? []);
    const lookups = [...new Set(hosts)]
      .filter((name) => !isIP(name))
      .map((name) => this.#follow(name));
    await Promise.race([Promise.all(lookups), sleep(FIRST_LOOKUP_WAIT_MS, null, { ref: false })]);
    const { gathering } = this.plan();
    for (const kind of ['stun', 'turn'] as const) {
      const host = this.settings[kind]?.host;
      if (!gathering || !host || gathering[kind] || !(isIP(host) || this.#resolved.has(host)))
        continue;
      this.log.warn(
        { host },
        'A STUN or TURN server is unused: this host lacks its address family',
      );
    }
  }

  plan(): IcePlan {
    const { lite, minPort, maxPort, stun, turn } = this.settings;
    const local = this.#localAddresses();
    const advertised = this.#publicIp ? [this.#publicIp] : local;
    if (lite) return { advertised };

    const addresses = this.#publicIp ? this.#behind(this.#publicIp, local) : local;
    const locate = <Server extends { host: string }>(server: Server | undefined) => {
      const known = server && (isIP(server.host) ? [server.host] : this.#resolved.get(server.host));
      const address = addresses.flatMap((own) => known?.filter(sameFamilyAs(own)) ?? [])[0];
      return server && address ? { ...server, address } : undefined;
    };
    const ports =
      minPort || maxPort
        ? { minPort: minPort || Math.min(1024, maxPort), maxPort: maxPort || 0xffff }
        : { minPort, maxPort };
    return {
      advertised,
      gathering: { addresses, ...ports, stun: locate(stun), turn: locate(turn) },
    };
  }

  #localAddresses(): string[] {
    const name = this.settings.networkInterface;
    const interfaces = this.host.interfaces();
    if (!name) return reachableAddresses(interfaces);
    if (!Object.hasOwn(interfaces, name)) {
      const message = `erizo.networkinterface is "${name}", but no such interface is up and has an address`;
      throw new ErizoError('unavailable', message);
    }
    return reachableAddresses({ [name]: interfaces[name] });
  }

  /** The addresses that traffic to the public one can arrive at. */
  #behind(publicIp: string, local: string[]): string[] {
    const own = Object.values(this.host.interfaces()).flatMap((entries) => entries ?? []);
    if (own.some(({ address }) => address === publicIp)) return [publicIp];
    const sameFamily = local.filter(sameFamilyAs(publicIp));
    return sameFamily.length > 0 ? sameFamily : local;
  }

  /** Looks a name up now and every minute, so that no connection waits for the DNS. */
  async #follow(name: string): Promise<void> {
    try {
      const found = await this.host.lookup(name);
      this.#resolved.set(
        name,
        found.map(({ address }) => address),
      );
    } catch (error) {
      this.log.warn(
        { host: name, reason: messageOf(error) },
        'A STUN or TURN server has no address',
      );
    }
    setTimeout(() => void this.#follow(name), LOOKUP_INTERVAL_MS).unref();
  }
}

const sameFamilyAs = (one: string) => (other: string) => familyOf(one) === familyOf(other);
