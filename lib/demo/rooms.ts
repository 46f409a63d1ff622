import type { RoomAdminApi } from '../protocol/controller.js';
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

/** Given if other nodes share the rooms, which then outlive this one. */
export interface DemoCluster {
  controller: Remote<RoomAdminApi>;
}

/** Rooms by name. Anyone can ask for one, so at the limit an unused room makes way. */
export class DemoRooms {
  readonly #rooms = new Map<string, DemoRoom>();
  readonly #nuve: Remote<NuveApi>;
  readonly #isOccupied: (roomId: string) => boolean;
  readonly #cluster: DemoCluster | undefined;
  #hasAdopted = false;

  constructor(
    nuve: Remote<NuveApi>,
    isOccupied: (roomId: string) => boolean,
    cluster?: DemoCluster,
  ) {
    this.#cluster = cluster;
    this.#nuve = nuve;
    this.#isOccupied = isOccupied;
  }

  /** The demo lets anyone in, so it gives out no other room than its own. */
  async find(roomId: string): Promise<string> {
    const room = [...this.#rooms.values()].find(({ id }) => id === roomId);
    if (room) room.lastAskedAt = Date.now();
    else if (this.#cluster) await this.#nuve.request('get-room', { roomId });
    else throw new ErizoError('not-found', 'Room does not exist');
    return roomId;
  }

  /** `mediaConfiguration` and `p2p` count only if the room is new. */
  async findOrCreate(name: string, mediaConfiguration?: string, p2p = false): Promise<string> {
    if (this.#cluster) {
      await this.#adoptEarlierRooms();
      // Another node may have given it up, so Nuve is asked each time.
      this.#rooms.delete(name);
    }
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

  /** Or nobody would ever give up those of the nodes that have gone. */
  async #adoptEarlierRooms(): Promise<void> {
    if (this.#hasAdopted) return;
    const { rooms } = await this.#nuve.request('list-rooms', {});
    this.#hasAdopted = true;
    for (const { id, name } of rooms) {
      if (this.#rooms.size >= MAX_ROOMS || this.#rooms.has(name)) continue;
      this.#rooms.set(name, { creation: Promise.resolve(id), id, lastAskedAt: 0 });
    }
  }

  async #giveUp(roomId: string): Promise<void> {
    const elsewhere = await this.#cluster?.controller.request('list-users', { roomId });
    if (elsewhere?.users.length) return;
    await this.#nuve.request('delete-room', { roomId }).catch((error: unknown) => {
      if (!(error instanceof ErizoError && error.code === 'not-found')) throw error;
    });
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
    if (replacedId !== undefined) await this.#giveUp(replacedId);
    // The holder of a token from `erizo token` may have come first.
    return (await this.#nuve.request('create-room', { ...options, getOrCreate: true })).roomId;
  }
}
