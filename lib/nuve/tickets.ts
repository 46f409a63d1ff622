import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import {
  Admission,
  TICKET_LIFETIME_MS,
  type Owned,
  type Pass,
  type Readmission,
} from '../protocol/nuve.js';
import { Id } from '../protocol/schema.js';
import { isSameSecret } from '../protocol/secret.js';
import { admissionTo, type Rooms } from './rooms.js';
import { newId } from './token.js';

const VERSION = '1';
/** An eviction outlasts every ticket from before it, also one whose signer's clock was ahead. */
const EVICTION_LIFETIME_MS = 2 * TICKET_LIFETIME_MS;

const Claims = v.object({
  clientId: Id,
  admission: Admission,
  /** The user's latest eviction when the client joined. Any other is later, whatever clocks say. */
  evictionId: v.optional(Id),
  issuedAt: v.number(),
});
type Claims = v.InferOutput<typeof Claims>;

export interface TicketsOptions {
  rooms: Rooms;
  /** The same after a restart. */
  key: () => Promise<string>;
  /** Its rooms end with the process, so a ticket from an earlier one opens its room again. */
  isDemo: boolean;
}

/** What lets a client back into its room: `VERSION.CLAIMS.SIGNATURE`. Only evictions are stored. */
export class Tickets {
  readonly #options: TicketsOptions;
  readonly #startedAt = Date.now();

  constructor(options: TicketsOptions) {
    this.#options = options;
  }

  async issue(clientId: string, admission: Admission): Promise<Pass> {
    const issuedAt = Date.now();
    const evictionId = await this.#latestEviction(admission);
    return this.#passFor({ clientId, admission, evictionId, issuedAt });
  }

  async redeem(ticket: string): Promise<Readmission> {
    const claims = await this.#read(ticket);
    if (Date.now() >= claims.issuedAt + TICKET_LIFETIME_MS) {
      throw new ErizoError('unauthorized', 'The ticket has expired');
    }
    return this.#readmit(claims);
  }

  /** For a client that is still in its room, so the ticket's age does not matter. */
  async renew(ticket: string): Promise<Readmission> {
    return this.#readmit(await this.#read(ticket));
  }

  /** Voids every ticket that the user has for the room. */
  revoke({ roomId, serviceId }: Owned, username: string): Promise<void> {
    const expiresAt = Date.now() + EVICTION_LIFETIME_MS;
    const eviction = { id: newId(), serviceId, roomId, username, expiresAt };
    return this.#options.rooms.storeOf(serviceId).putEviction(eviction);
  }

  async #readmit(claims: Claims): Promise<Readmission> {
    const issuedAt = Date.now();
    const room = await this.#roomOf(claims);
    if (!room) return { evicted: 'room-deleted' };
    const evictionId = await this.#latestEviction(claims.admission);
    if (evictionId !== undefined && evictionId !== claims.evictionId) {
      return { evicted: 'user-deleted' };
    }
    const admission = { ...claims.admission, ...admissionTo(room, claims.admission) };
    return { admission, pass: await this.#passFor({ ...claims, admission, issuedAt }) };
  }

  async #roomOf({ admission: { roomId, room }, issuedAt }: Claims) {
    const { rooms, isDemo } = this.#options;
    const found = await rooms.find({ roomId, serviceId: room.serviceId });
    const endedWithDemo = isDemo && room.serviceId === undefined && issuedAt < this.#startedAt;
    if (found || !endedWithDemo) return found;
    const reopened = await rooms.create({ ...room, getOrCreate: true });
    return reopened.id === roomId ? reopened : undefined;
  }

  async #latestEviction({ roomId, username, room }: Admission): Promise<string | undefined> {
    return this.#options.rooms.storeOf(room.serviceId).getEvictionId(roomId, username);
  }

  async #passFor(claims: Claims): Promise<Pass> {
    const { clientId, admission } = claims;
    const signed = `${VERSION}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
    return {
      clientId,
      ticket: `${signed}.${await this.#sign('ticket', signed)}`,
      proofKey: await this.#sign('stream proofs', `${admission.roomId} ${clientId}`),
    };
  }

  async #read(ticket: string): Promise<Claims> {
    const [, signed = '', claims = '', signature = ''] =
      /^(\d+\.([\w-]+))\.([\w-]+)$/.exec(ticket) ?? [];
    if (!isSameSecret(signature, await this.#sign('ticket', signed))) {
      throw new ErizoError('unauthorized', "The ticket was not signed with this server's key");
    }
    if (!signed.startsWith(`${VERSION}.`)) {
      throw new ErizoError('unauthorized', 'The ticket is from another version of the server');
    }
    return v.parse(Claims, JSON.parse(Buffer.from(claims, 'base64url').toString()));
  }

  /** Each purpose has a key of its own, so that no signature serves another. */
  async #sign(purpose: string, text: string): Promise<string> {
    const key = createHmac('sha256', await this.#options.key()).update(`erizo-one ${purpose}`);
    return createHmac('sha256', key.digest()).update(text).digest('base64url');
  }
}
