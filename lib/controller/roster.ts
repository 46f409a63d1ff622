import type { ResidentsApi } from '../protocol/mirror.js';
import type { Params } from '../rpc/api.js';
import type { Member } from './member.js';
import type { Participant } from './participant.js';
import type { Applicant } from './session.js';

/** How long a client that has moved to another node may keep its old session. */
const MOVE_TIMEOUT_MS = 30_000;

interface Entry extends Pick<Applicant, 'evict' | 'replace'> {
  participant: Participant;
}

/** Every client that has a session at this node. */
export class Roster {
  readonly #membersOf: (roomId: string) => Iterable<Member>;
  /** By client id. */
  readonly #entries = new Map<string, Entry>();
  /** The sessions that are still open after a move, with their deadlines. */
  readonly #moved = new Map<Entry, NodeJS.Timeout>();
  readonly #joins = new Set<Promise<unknown>>();

  constructor(membersOf: (roomId: string) => Iterable<Member>) {
    this.#membersOf = membersOf;
  }

  get size(): number {
    return this.#entries.size;
  }

  get all(): Participant[] {
    const entries = new Set([...this.#entries.values(), ...this.#moved.keys()]);
    return [...entries].map(({ participant }) => participant);
  }

  get(clientId: string): Participant | undefined {
    return this.#entries.get(clientId)?.participant;
  }

  /** The room's members who are not leaving, oldest first. */
  in(roomId: string): Participant[] {
    return this.#present(roomId).map(({ participant }) => participant);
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
    const { isReplaced, hasMoved, member } = entry.participant;
    return isReplaced && !hasMoved ? member : undefined;
  }

  /** The client has rejoined at another node. Returns whether it was a member here until now. */
  letGo({ clientId, moving, before = Infinity }: Params<ResidentsApi, 'take-over'>): boolean {
    const entry = this.#entries.get(clientId);
    if (!entry || entry.participant.since >= before) return false;
    const wasMember = !entry.participant.isLeaving;
    if (wasMember) entry.participant.markMoved();
    const end = () => void entry.replace();
    if (!moving) end();
    else if (wasMember) this.#moved.set(entry, setTimeout(end, MOVE_TIMEOUT_MS));
    return wasMember;
  }

  /** Like `letGo`, for a client that moves to other media processes of this same node. */
  park(clientId: string): boolean {
    return this.letGo({ clientId, moving: true }) && this.#entries.delete(clientId);
  }

  delete(participant: Participant): void {
    const { id } = participant.member;
    if (this.get(id) === participant) this.#entries.delete(id);
    for (const [entry, deadline] of this.#moved) {
      if (entry.participant !== participant) continue;
      clearTimeout(deadline);
      this.#moved.delete(entry);
    }
  }

  /** Makes evictions wait for a join, whose token may have been redeemed just before them. */
  duringJoin<Value>(join: Promise<Value>): Promise<Value> {
    const forget = () => this.#joins.delete(join);
    this.#joins.add(join);
    join.then(forget, forget);
    return join;
  }

  /** Returns how many members it has evicted, once their media has stopped. */
  async evict(order: Params<ResidentsApi, 'evict'>): Promise<number> {
    const { roomId, reason, name, before = Infinity } = order;
    const evictions = new Map<Entry, Promise<void>>();
    const sweep = () => {
      for (const entry of [...this.#present(roomId), ...this.#moved.keys()]) {
        const { member, room, since } = entry.participant;
        const matches = room.id === roomId && (name ?? member.username) === member.username;
        if (evictions.has(entry) || !matches || since >= before) continue;
        if (entry.participant.hasMoved) entry.participant.markEvicted();
        evictions.set(entry, entry.evict(reason));
      }
    };
    sweep();
    await Promise.allSettled(this.#joins);
    sweep();
    await Promise.all(evictions.values());
    return [...evictions.keys()].filter(({ participant }) => !participant.hasMoved).length;
  }

  #present(roomId: string): Entry[] {
    return [...this.#membersOf(roomId)]
      .flatMap(({ id }) => this.#entries.get(id) ?? [])
      .filter(({ participant }) => !participant.isLeaving);
  }
}
