import { ErizoError } from '../protocol/errors.js';
import { TOKEN_LIFETIME_MS, type NuveApi, type RoomOptions } from '../protocol/nuve.js';
import type { Remote } from '../rpc/api.js';

const MAX_ROOMS = 1000;

interface DemoRoom {
  /** Shared, so that two people who arrive together get the same room. */
  creation: Promise<string>;
  id?: string;
  lastAskedAt: number;
}

/** Rooms by name. Anyone can ask for one, so at the limit an unused room makes way. */
export class DemoRooms {
  readonly #rooms = new Map<string, DemoRoom>();
  readonly #nuve: Remote<NuveApi>;
  readonly #isOccupied: (roomId: string) => boolean;

  constructor(nuve: Remote<NuveApi>, isOccupied: (roomId: string) => boolean) {
    this.#nuve = nuve;
    this.#isOccupied = isOccupied;
  }

  /** The demo lets anyone in, so it gives out no other room than its own. */
  find(roomId: string): string {
    const room = [...this.#rooms.values()].find(({ id }) => id === roomId);
    if (!room) throw new ErizoError('not-found', 'Room does not exist');
    room.lastAskedAt = Date.now();
    return roomId;
  }

  /** `mediaConfiguration` and `p2p` count only if the room is new. */
  async findOrCreate(name: string, mediaConfiguration?: string, p2p = false): Promise<string> {
    const room = this.#rooms.get(name) ?? {
      creation: this.#create({ name, mediaConfiguration, ...(p2p && { p2p }) }, this.#makeSpace()),
      lastAskedAt: 0,
    };
    room.lastAskedAt = Date.now();
    this.#rooms.set(name, room);
    try {
      room.id = await room.creation;
      return room.id;
    } catch (error) {
      this.#rooms.delete(name);
      throw error;
    }
  }

  /** Returns the id of the room that it gave up, if it had to. */
  #makeSpace(): string | undefined {
    if (this.#rooms.size < MAX_ROOMS) return undefined;
    for (const [name, { id, lastAskedAt }] of this.#rooms) {
      const mayHaveTokens = Date.now() - lastAskedAt <= TOKEN_LIFETIME_MS;
      if (id === undefined || mayHaveTokens || this.#isOccupied(id)) continue;
      this.#rooms.delete(name);
      return id;
    }
    throw new ErizoError('limit', `The demo has its limit of ${String(MAX_ROOMS)} rooms in use`);
  }

  async #create(
    options: RoomOptions & { p2p?: boolean },
    replacedId: string | undefined,
  ): Promise<string> {
    if (replacedId !== undefined) await this.#nuve.request('delete-room', { roomId: replacedId });
    // The holder of a token from `erizo token` may have come first.
    return (await this.#nuve.request('create-room', { ...options, getOrCreate: true })).roomId;
  }
}
