import type { Member } from './member.js';
import type { Room } from './room.js';
import type { Route } from './stream.js';

interface Stay {
  readonly room: Room;
  home?: Route;
  /** Every ErizoJS that it was sent to. */
  readonly erizoIds: Set<string>;
}

/**
 * Where the clients of one node in a cluster have their media. All of a room's clients on an
 * ErizoJS share one of its agent's places, so that only the first costs a message.
 */
export class Homes {
  readonly #stays = new Map<Member, Stay>();
  /** How many clients have each ErizoJS as their home. */
  readonly #residents = new Map<Room, Map<string, number>>();
  readonly #release: (roomId: string, erizoId: string) => void;

  constructor(release: (roomId: string, erizoId: string) => void) {
    this.#release = release;
  }

  of(member: Member): Route | undefined {
    return this.#stays.get(member)?.home;
  }

  /** The oldest first. */
  in(room: Room): string[] {
    return [...(this.#residents.get(room)?.keys() ?? [])];
  }

  usedBy(member: Member): string[] {
    return [...(this.#stays.get(member)?.erizoIds ?? [])];
  }

  noteUse(room: Room, member: Member, { erizoId }: Route): void {
    this.#stayOf(room, member).erizoIds.add(erizoId);
  }

  /** Unless it is already `in` the room, the caller must have acquired a place there. */
  settle(room: Room, member: Member, home: Route): void {
    const residents = this.#residents.get(room) ?? new Map<string, number>();
    residents.set(home.erizoId, (residents.get(home.erizoId) ?? 0) + 1);
    this.#residents.set(room, residents);
    this.#stayOf(room, member).home = home;
  }

  dismiss(member: Member): void {
    const stay = this.#stays.get(member);
    this.#stays.delete(member);
    if (stay) this.#vacate(stay);
  }

  onErizoExited(erizoId: string): void {
    for (const stay of this.#stays.values()) {
      stay.erizoIds.delete(erizoId);
      if (stay.home?.erizoId === erizoId) this.#vacate(stay);
    }
  }

  #stayOf(room: Room, member: Member): Stay {
    const stay = this.#stays.get(member) ?? { room, erizoIds: new Set() };
    this.#stays.set(member, stay);
    return stay;
  }

  #vacate(stay: Stay): void {
    const { room, home } = stay;
    const residents = this.#residents.get(room);
    if (!home || !residents) return;
    stay.home = undefined;
    const left = (residents.get(home.erizoId) ?? 0) - 1;
    if (left > 0) {
      residents.set(home.erizoId, left);
      return;
    }
    residents.delete(home.erizoId);
    if (residents.size === 0) this.#residents.delete(room);
    this.#release(room.id, home.erizoId);
  }
}
