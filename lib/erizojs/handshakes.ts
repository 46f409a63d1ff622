import { ErizoError } from '../protocol/errors.js';

const MAX_PER_PROCESS = 4096;
/** Without single PC, joining a room starts one for each of its streams. */
const MAX_PER_CLIENT = 256;
/** A client with fewer gets into a full process, at the cost of the one that has most. */
const FEW = 8;

/** The connections that have yet to finish ICE and DTLS. Each holds TLS state for up to 30 s. */
export class Handshakes<Pending extends { readonly clientId: string }> {
  /** Oldest first. */
  readonly #byClient = new Map<string, Set<Pending>>();
  #total = 0;

  /**
   * Counts the connection if `open` succeeds. Past a limit, it refuses without calling that. The
   * caller must then close the `surplus`.
   */
  begin<Value>(connection: Pending, open: () => Value): Value {
    const own = this.#byClient.get(connection.clientId) ?? new Set();
    if (own.size >= MAX_PER_CLIENT) throw tooMany('A client', MAX_PER_CLIENT);
    if (this.#total >= MAX_PER_PROCESS && !this.#mayDisplace(own.size)) throw processIsFull();
    const opened = open();
    this.#byClient.set(connection.clientId, own.add(connection));
    this.#total += 1;
    return opened;
  }

  /** The connection that has lost its place, if one has, and why. */
  surplus(): { connection: Pending; error: ErizoError } | undefined {
    if (this.#total <= MAX_PER_PROCESS) return undefined;
    const [connection] = this.#largestShare();
    return connection && { connection, error: processIsFull() };
  }

  end(connection: Pending): void {
    const own = this.#byClient.get(connection.clientId);
    if (!own?.delete(connection)) return;
    this.#total -= 1;
    if (own.size === 0) this.#byClient.delete(connection.clientId);
  }

  #mayDisplace(held: number): boolean {
    return held < FEW && this.#largestShare().size > held + 1;
  }

  #largestShare(): Set<Pending> {
    let largest = new Set<Pending>();
    for (const share of this.#byClient.values()) if (share.size > largest.size) largest = share;
    return largest;
  }
}

function processIsFull(): ErizoError {
  return tooMany('A media process', MAX_PER_PROCESS);
}

function tooMany(holder: string, limit: number): ErizoError {
  return new ErizoError('limit', `${holder} can have at most ${String(limit)} pending handshakes`);
}
