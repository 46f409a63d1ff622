import type { Roles } from '../config/roles.js';
import type { RoomAdminApi } from '../protocol/controller.js';
import type { EvictionReason } from '../protocol/signalling.js';
import type { Handlers } from '../rpc/api.js';
import type { Member } from './member.js';
import type { Participant } from './participant.js';
import { permissionsOf } from './permissions.js';
import type { Applicant } from './session.js';

interface Entry extends Pick<Applicant, 'evict' | 'replace'> {
  participant: Participant;
}

/** Every client that has joined, and how Nuve lists and evicts them. */
export class Roster {
  readonly #roles: Roles;
  readonly #membersOf: (roomId: string) => Iterable<Member>;
  /** By client id. */
  readonly #entries = new Map<string, Entry>();
  readonly #joins = new Set<Promise<unknown>>();

  readonly handlers: Handlers<Pick<RoomAdminApi, 'list-users' | 'evict-user' | 'close-room'>> = {
    'list-users': ({ roomId }) => ({
      users: this.#present(roomId).map(({ participant: { member } }) => ({
        name: member.username,
        role: member.role,
        permissions: { ...permissionsOf(this.#roles, member.role) },
      })),
    }),
    'evict-user': async ({ roomId, name }) => ({
      count: await this.#evict(roomId, 'user-deleted', ({ username }) => username === name),
    }),
    'close-room': async ({ roomId }) => {
      await this.#evict(roomId, 'room-deleted', () => true);
      return {};
    },
  };

  constructor(roles: Roles, membersOf: (roomId: string) => Iterable<Member>) {
    this.#roles = roles;
    this.#membersOf = membersOf;
  }

  get size(): number {
    return this.#entries.size;
  }

  get all(): Participant[] {
    return [...this.#entries.values()].map(({ participant }) => participant);
  }

  get(clientId: string): Participant | undefined {
    return this.#entries.get(clientId)?.participant;
  }

  add(participant: Participant, { evict, replace }: Applicant): void {
    this.#entries.set(participant.member.id, { participant, evict, replace });
  }

  /** Ends the session that a client has, if any. Returns its member if that stays in the room. */
  async takeOver(clientId: string): Promise<Member | undefined> {
    const entry = this.#entries.get(clientId);
    if (!entry) return undefined;
    entry.participant.markReplaced();
    await entry.replace();
    return entry.participant.isReplaced ? entry.participant.member : undefined;
  }

  delete(clientId: string): void {
    this.#entries.delete(clientId);
  }

  /** Makes evictions wait for a join, whose token may have been redeemed just before them. */
  duringJoin<Value>(join: Promise<Value>): Promise<Value> {
    const forget = () => this.#joins.delete(join);
    this.#joins.add(join);
    join.then(forget, forget);
    return join;
  }

  #present(roomId: string): Entry[] {
    return [...this.#membersOf(roomId)]
      .flatMap(({ id }) => this.#entries.get(id) ?? [])
      .filter(({ participant }) => !participant.isLeaving);
  }

  async #evict(
    roomId: string,
    reason: EvictionReason,
    matches: (member: Member) => boolean,
  ): Promise<number> {
    const evictions = new Map<Entry, Promise<void>>();
    const sweep = () => {
      for (const entry of this.#present(roomId)) {
        if (evictions.has(entry) || !matches(entry.participant.member)) continue;
        evictions.set(entry, entry.evict(reason));
      }
    };
    sweep();
    await Promise.allSettled(this.#joins);
    sweep();
    await Promise.all(evictions.values());
    return evictions.size;
  }
}
