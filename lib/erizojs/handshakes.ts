import { ErizoError } from '../protocol/errors.js';

const MAX_PER_PROCESS = 4096;
/** Without single PC, joining a room starts one for each of its streams. */
const MAX_PER_CLIENT = 256;

interface Pending {
  readonly clientId: string;
}

/** The connections that have yet to finish ICE and DTLS. Each holds TLS state for up to 30 s. */
export class Handshakes {
  readonly #pending = new Set<Pending>();
  readonly #countByClient = new Map<string, number>();

  /** Counts the connection if `open` succeeds. Past a limit, it refuses without calling that. */
  begin<Value>(connection: Pending, open: () => Value): Value {
    const count = this.#countByClient.get(connection.clientId) ?? 0;
    if (count >= MAX_PER_CLIENT) throw tooMany('A client', MAX_PER_CLIENT);
    if (this.#pending.size >= MAX_PER_PROCESS) throw tooMany('A media process', MAX_PER_PROCESS);
    const opened = open();
    this.#pending.add(connection);
    this.#countByClient.set(connection.clientId, count + 1);
    return opened;
  }

  end(connection: Pending): void {
    if (!this.#pending.delete(connection)) return;
    const { clientId } = connection;
    const left = (this.#countByClient.get(clientId) ?? 0) - 1;
    if (left > 0) this.#countByClient.set(clientId, left);
    else this.#countByClient.delete(clientId);
  }
}

function tooMany(holder: string, limit: number): ErizoError {
  return new ErizoError('limit', `${holder} can have at most ${String(limit)} pending handshakes`);
}
