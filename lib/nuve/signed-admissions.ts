import { ErizoError } from '../protocol/errors.js';
import { noSuchRoom, type Rooms } from './rooms.js';
import { isSignedWith, type SignedToken } from './signed-token.js';
import type { RoomRecord } from './store.js';
import { looksLikeId } from './token.js';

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
  readonly #rooms: Rooms;
  readonly #issuer: Issuer;
  readonly #recordedSince: number;

  /** `recordedSince` is the time from which the store knows of every token that was spent. */
  constructor(rooms: Rooms, issuer: Issuer, recordedSince: number) {
    this.#recordedSince = recordedSince;
    this.#rooms = rooms;
    this.#issuer = issuer;
  }

  async admit(token: SignedToken, spends: boolean): Promise<RoomRecord> {
    const key = await this.#issuer.key();
    if (key === undefined || !isSignedWith(token, key)) {
      throw refused("The token was not signed with the key in this server's data folder");
    }
    if (token.expiresAt <= Date.now()) throw refused('The token has expired');
    if (!token.reusable) await this.#requireUnspent(token, spends);
    return this.#roomCalled(token.room);
  }

  async #requireUnspent({ tokenId, issuedAt, expiresAt }: SignedToken, spends: boolean) {
    // It may have been spent in a demo, which kept no record.
    if (issuedAt < this.#recordedSince) {
      throw refused('The token is for one use, and the server has started since it was made');
    }
    const { serviceId } = this.#issuer;
    const store = this.#rooms.storeOf(serviceId);
    const nonce = { serviceId, value: `token ${tokenId}`, expiresAt };
    const isUnspent = spends ? await store.addNonce(nonce) : !(await store.hasNonce(nonce));
    if (!isUnspent) throw refused('The token is for one use, and is spent');
  }

  /** A name stands for whichever room has it. An id stands for one room, and ends with it. */
  async #roomCalled(name: string): Promise<RoomRecord> {
    const { serviceId, isDemo } = this.#issuer;
    const found =
      (await this.#rooms.find({ roomId: name, serviceId })) ??
      (await this.#rooms.storeOf(serviceId).findRoom(serviceId, name));
    if (found) return found;
    if (looksLikeId(name)) throw noSuchRoom();
    const owner = isDemo ? undefined : serviceId;
    return this.#rooms.create({ name, serviceId: owner, getOrCreate: true });
  }
}
