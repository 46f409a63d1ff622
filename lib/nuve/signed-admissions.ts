import { ErizoError } from '../protocol/errors.js';
import { isSignedWith, type SignedToken } from './signed-token.js';
import type { RoomRecord, Store } from './store.js';
import { newId } from './token.js';

const MAX_SPENT = 100_000;

export interface Issuer {
  /** The service whose rooms the tokens name. */
  serviceId: string;
  /** Asked each time, as a demo may start before its data folder has a key. */
  key: () => Promise<string | undefined>;
  /** Whether a room that does not exist yet is shared with the demo, whose rooms have no service. */
  isDemo: boolean;
}

const refused = (reason: string) => new ErizoError('unauthorized', reason);

/** Decides whom the tokens of `erizo token` let in, and where. */
export class SignedAdmissions {
  readonly #store: Store;
  readonly #issuer: Issuer;
  readonly #startedAt = Date.now();
  /** When each would have expired, by token id. */
  readonly #spent = new Map<string, number>();

  constructor(store: Store, issuer: Issuer) {
    this.#store = store;
    this.#issuer = issuer;
  }

  async admit(token: SignedToken, spends: boolean): Promise<RoomRecord> {
    const key = await this.#issuer.key();
    if (key === undefined || !isSignedWith(token, key)) {
      throw refused("The token was not signed with the key in this server's data folder");
    }
    if (token.expiresAt <= Date.now()) throw refused('The token has expired');
    if (!token.reusable) {
      // Which tokens were spent before then is not known.
      if (token.issuedAt < this.#startedAt) {
        throw refused('The token is for one use, and the server has started since it was made');
      }
      if (this.#spent.has(token.tokenId)) throw refused('The token is for one use, and is spent');
      if (spends) this.#spend(token);
    }
    return this.#roomCalled(token.room);
  }

  #spend({ tokenId, expiresAt }: SignedToken): void {
    if (this.#spent.size >= MAX_SPENT) {
      for (const [id, expiry] of this.#spent) if (expiry <= Date.now()) this.#spent.delete(id);
    }
    if (this.#spent.size >= MAX_SPENT) {
      const message = `The server remembers its limit of ${String(MAX_SPENT)} spent tokens`;
      throw new ErizoError('limit', message);
    }
    this.#spent.set(tokenId, expiresAt);
  }

  async #roomCalled(name: string): Promise<RoomRecord> {
    const { serviceId, isDemo } = this.#issuer;
    const own = await this.#store.listRooms(serviceId);
    return (
      own.find(({ id }) => id === name) ??
      own.find((room) => room.name === name && !room.isTest) ??
      this.#store.findOrAddRoom({ id: newId(), name, serviceId: isDemo ? undefined : serviceId })
    );
  }
}
