import { jetstreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Service } from '../../protocol/nuve.js';
import { LIMITS } from '../limits.js';
import {
  recordingExists,
  roomOfAnotherService,
  type Eviction,
  type Nonce,
  type RoomRecord,
  type Store,
  type StoredRecording,
  type StoreOptions,
  type TokenRecord,
} from '../store.js';
import { inBatches } from './rows.js';
import { REMOVE } from './table.js';
import { namesakesOf, openTables, type Tables } from './tables.js';

const REQUEST_TIMEOUT_MS = 4000;

export interface NatsStoreOptions extends StoreOptions {
  /** The cluster's. It begins the name of each bucket. */
  name: string;
  replicas: number;
  /** While it is false, each call fails at once and not after a timeout. */
  isConnected?: () => boolean;
}

const ifUnexpired = <Value extends { expiresAt: number }>(value: Value | undefined) =>
  value && value.expiresAt > Date.now() ? value : undefined;

const withDefaults = (room: RoomRecord): RoomRecord => ({ ...room, isTest: room.isTest ?? false });

/** The store that a cluster's nodes share, in JetStream's key-value buckets. */
export class NatsStore implements Store {
  readonly #tables: Tables;
  readonly #closing: AbortController;

  private constructor(tables: Tables, closing: AbortController) {
    this.#tables = tables;
    this.#closing = closing;
  }

  /** Makes the buckets that are not there. The connection stays the caller's to close. */
  static async open(connection: NatsConnection, options: NatsStoreOptions): Promise<NatsStore> {
    const { name, replicas, limits, onFault, isConnected = () => true } = options;
    const closing = new AbortController();
    const problem = () => {
      if (closing.signal.aborted) return 'The server is stopping';
      return isConnected() ? undefined : "The cluster's bus is down";
    };
    const manager = await jetstreamManager(connection, {
      checkAPI: false,
      timeout: REQUEST_TIMEOUT_MS,
    });
    const tables = await openTables(
      name,
      { ...LIMITS, ...limits },
      { manager, replicas, serverVersion: connection.info?.version, problem, onFault },
    );
    return new NatsStore(tables, closing);
  }

  addService({ id, name, key }: Service): Promise<void> {
    return this.#tables.services.put([id], { id, name, key });
  }

  getService(id: string): Promise<Service | undefined> {
    return this.#tables.services.get([id]);
  }

  listServices(): Promise<Service[]> {
    return this.#tables.services.list([]);
  }

  async deleteService(id: string): Promise<RoomRecord[] | undefined> {
    const { services, recordings } = this.#tables;
    if (!(await services.get([id]))) return undefined;
    // The service goes after what it owns, so that a deletion that was cut short can be repeated.
    const recorded = await recordings.list(['service', id]);
    await inBatches(recorded, ({ info }) => recordings.remove([info.id]));
    const rooms = await this.#deleteRoomsOf(id);
    await services.remove([id]);
    const addedMeanwhile = await this.#deleteRoomsOf(id);
    return [...rooms, ...addedMeanwhile];
  }

  async addRoom(room: RoomRecord): Promise<void> {
    await this.#tables.rooms.change([room.id], (old) => {
      requireSameService(old, room);
      return withDefaults(room);
    });
  }

  findRoom(serviceId: string | undefined, name: string): Promise<RoomRecord | undefined> {
    return this.#oldestLike({ serviceId, name });
  }

  /** Nodes that race each add their room. The bucket orders them, and all but the first withdraw. */
  async findOrAddRoom(room: RoomRecord): Promise<RoomRecord> {
    const found = await this.#oldestLike(room);
    if (found) return found;
    const isAdded = await this.#tables.rooms.add([room.id], withDefaults(room));
    const first = await this.#oldestLike(room);
    if (!first) {
      // Its id is that of a room with another name, or it has been deleted already.
      if (!isAdded) await this.addRoom(room);
      return room;
    }
    if (isAdded && first.id === room.id) return room;
    if (isAdded) await this.deleteRoom(room.id);
    return first;
  }

  listRooms(serviceId: string | undefined): Promise<RoomRecord[]> {
    return this.#tables.rooms.list(['service', serviceId]);
  }

  async listOwners(): Promise<string[]> {
    const rooms = await this.#tables.rooms.list([]);
    return [...new Set(rooms.flatMap(({ serviceId }) => serviceId ?? []))];
  }

  getRoom(id: string): Promise<RoomRecord | undefined> {
    return this.#tables.rooms.get([id]);
  }

  updateRoom(id: string, change: (room: RoomRecord) => RoomRecord): Promise<boolean> {
    return this.#tables.rooms.change([id], (old) => old && withDefaults(change(old)));
  }

  deleteRoom(id: string): Promise<boolean> {
    return this.#tables.rooms.remove([id]);
  }

  async putAll(services: Service[], rooms: RoomRecord[]): Promise<void> {
    await inBatches(rooms, async (room) => {
      requireSameService(await this.getRoom(room.id), room);
    });
    // One by one, to keep their order.
    for (const service of services) await this.addService(service);
    for (const room of rooms) await this.addRoom(room);
  }

  addToken(token: TokenRecord): Promise<void> {
    return this.#tables.tokens.put([token.id], token);
  }

  async getToken(id: string): Promise<TokenRecord | undefined> {
    return ifUnexpired(await this.#tables.tokens.get([id]));
  }

  async useToken(id: string): Promise<TokenRecord | undefined> {
    let token: TokenRecord | undefined;
    await this.#tables.tokens.change([id], (old) => {
      token = ifUnexpired(old);
      return token && (token.uses === 1 ? REMOVE : { ...token, uses: token.uses - 1 });
    });
    return token;
  }

  async addNonce(nonce: Nonce): Promise<boolean> {
    const isNew = await this.#tables.nonces.add([nonce.serviceId, nonce.value], nonce);
    // Past its time, an earlier use of it may have been swept.
    return isNew && nonce.expiresAt > Date.now();
  }

  async hasNonce({ serviceId, value }: Nonce): Promise<boolean> {
    return (await this.#tables.nonces.get([serviceId, value])) !== undefined;
  }

  putEviction(eviction: Eviction): Promise<void> {
    return this.#tables.evictions.put([eviction.roomId, eviction.username], eviction);
  }

  async getEvictionId(roomId: string, username: string): Promise<string | undefined> {
    return ifUnexpired(await this.#tables.evictions.get([roomId, username]))?.id;
  }

  async addRecording(recording: StoredRecording): Promise<void> {
    const { id } = recording.info;
    if (!(await this.#tables.recordings.add([id], recording))) throw recordingExists(id);
  }

  getRecording(id: number): Promise<StoredRecording | undefined> {
    return this.#tables.recordings.get([id]);
  }

  async updateRecording(...[id, change]: Parameters<Store['updateRecording']>) {
    let changed: StoredRecording | undefined;
    await this.#tables.recordings.change([id], (old) => (changed = old && change(old)));
    return changed;
  }

  async listRecordings(roomId: string, count: number): Promise<StoredRecording[]> {
    const all = await this.#tables.recordings.list(['room', roomId]);
    return all.slice(Math.max(0, all.length - count));
  }

  listOpenRecordings(roomId?: string): Promise<StoredRecording[]> {
    return this.#tables.recordings.list(roomId === undefined ? ['open'] : ['open', roomId]);
  }

  close(): Promise<void> {
    this.#closing.abort();
    return Promise.resolve();
  }

  async #oldestLike(room: Omit<RoomRecord, 'id'>): Promise<RoomRecord | undefined> {
    return (await this.#tables.rooms.list(namesakesOf(room)))[0];
  }

  async #deleteRoomsOf(serviceId: string): Promise<RoomRecord[]> {
    const rooms = await this.listRooms(serviceId);
    await inBatches(rooms, ({ id }) => this.deleteRoom(id));
    return rooms;
  }
}

function requireSameService(old: RoomRecord | undefined, room: RoomRecord): void {
  if (old && old.serviceId !== room.serviceId) throw roomOfAnotherService(room.id);
}
