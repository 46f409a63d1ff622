import { isIPv4, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Config } from '../config/config.js';
import { ErizoError } from '../protocol/errors.js';
import type { TokenAddress } from '../protocol/nuve.js';

/** How a request was addressed, by the word of a trusted proxy if it passed one. */
interface Addressed {
  host: string;
  protocol: string;
}

const isWildcard = (host: string) => host === '0.0.0.0' || host === '::';
const isLoopback = (host: string) => /^(localhost|127\.[\d.]+|\[?::1\]?)$/i.test(host);
const bracketed = (host: string) => (isIPv6(host) ? `[${host}]` : host);
const urlOf = ({ host, secure }: TokenAddress) => `${secure ? 'https' : 'http'}://${host}`;

/** This machine's addresses that a URL on another machine can name. */
export function lanAddresses(): string[] {
  return Object.values(networkInterfaces())
    .flatMap((entries) => entries ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid)
    .map(({ address }) => address);
}

/** Decides what address goes into tokens and printed URLs. */
export class Addresses {
  readonly #config: Config;
  readonly #listenHost: string;

  constructor(config: Config) {
    this.#config = config;
    this.#listenHost = config.settings['erizoController.listen_host'];
  }

  /** For a browser that asks for its own token: it can reach what it has just reached. */
  forSenderOf(request: Addressed): TokenAddress {
    return this.#complete(request, undefined);
  }

  /** For an application's server, whose "localhost" is not that of its users. */
  forClientsOf(request: Addressed): TokenAddress {
    const publicIp = this.#config.settings['erizoAgent.publicIP'];
    return this.#complete(request, isLoopback(this.#listenHost) ? undefined : publicIp);
  }

  /**
   * For a request to Nuve's own port. That address is often private, and never the controller's,
   * so nothing is taken from it.
   */
  ofController(port: number): TokenAddress {
    const publicIp = this.#config.settings['erizoAgent.publicIP'];
    const own = isWildcard(this.#listenHost)
      ? (lanAddresses().find((address) => isIPv4(address)) ?? '127.0.0.1')
      : this.#listenHost;
    const name = isLoopback(this.#listenHost) ? own : (publicIp ?? own);
    const protocol = this.#config.tls ? 'https' : 'http';
    return this.#complete({ host: `${bracketed(name)}:${String(port)}`, protocol }, undefined);
  }

  /** Nuve's own listener has no TLS, as in Licode. */
  nuveUrl(port: number): string {
    return urlOf({ host: this.#localHost(port), secure: false });
  }

  describe(port: number): { url: string; otherUrls: string[]; tokenAddress: TokenAddress } {
    const protocol = this.#config.tls ? 'https' : 'http';
    const hostOf = (name: string) => `${bracketed(name)}:${String(port)}`;
    const listensOnAll = isWildcard(this.#listenHost);
    const host = this.#localHost(port);
    const url = `${protocol}://${host}`;
    const tokenAddress =
      this.#config.nuvePort === undefined
        ? this.forClientsOf({ host, protocol })
        : this.ofController(port);
    const lanUrls = (listensOnAll ? lanAddresses() : [])
      .filter((address) => this.#listenHost === '::' || isIPv4(address))
      .map((address) => `${protocol}://${hostOf(address)}`);
    const otherUrls = [...new Set([urlOf(tokenAddress), ...lanUrls])];
    return { url, otherUrls: otherUrls.filter((other) => other !== url), tokenAddress };
  }

  #localHost(port: number): string {
    const name = isWildcard(this.#listenHost) ? '127.0.0.1' : this.#listenHost;
    return `${bracketed(name)}:${String(port)}`;
  }

  /** What the settings leave open comes from the request. */
  #complete({ host, protocol }: Addressed, inPlaceOfLoopback: string | undefined): TokenAddress {
    const [, askedName, askedPort] = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i.exec(host) ?? [];
    if (askedName === undefined) {
      throw new ErizoError('bad-request', 'Invalid host: expected a name and an optional port');
    }
    const given = this.#config.publicAddress;
    const secure = given.secure ?? protocol === 'https';
    const name =
      given.hostname ?? (isLoopback(askedName) ? inPlaceOfLoopback : undefined) ?? askedName;
    // A request that went around the TLS proxy says nothing of the proxy's port.
    const port = given.port ?? (secure === (protocol === 'https') ? askedPort : undefined);
    const isImplied = port === undefined || Number(port) === (secure ? 443 : 80);
    return { host: bracketed(name) + (isImplied ? '' : `:${String(port)}`), secure };
  }
}
