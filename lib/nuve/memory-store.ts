import { ErizoError } from '../protocol/errors.js';
import type { RoomRecord, Store, TokenRecord } from './store.js';

const DEFAULT_CAPACITY = 100_000;

export class MemoryStore implements Store {
  readonly #rooms = new Map<string, RoomRecord>();
  readonly #tokens = new Map<string, TokenRecord>();
  readonly #capacity: number;

  /** `capacity` bounds the rooms and, separately, the tokens. */
  constructor(capacity = DEFAULT_CAPACITY) {
    this.#capacity = capacity;
  }

  addRoom(room: RoomRecord): Promise<void> {
    return this.#add(this.#rooms, room, 'rooms');
  }

  async findOrAddRoom(room: RoomRecord): Promise<RoomRecord> {
    const found = this.#roomsOf(room.serviceId).find(({ isTest, name }) =>
      room.isTest ? isTest : !isTest && name === room.name,
    );
    if (!found) await this.addRoom(room);
    return found ?? room;
  }

  listRooms(serviceId: string | undefined): Promise<RoomRecord[]> {
    return Promise.resolve(this.#roomsOf(serviceId));
  }

  getRoom(id: string): Promise<RoomRecord | undefined> {
    return Promise.resolve(this.#rooms.get(id));
  }

  deleteRoom(id: string): Promise<void> {
    this.#rooms.delete(id);
    return Promise.resolve();
  }

  addToken(token: TokenRecord): Promise<void> {
    return this.#add(this.#tokens, token, 'unused tokens');
  }

  getToken(id: string): Promise<TokenRecord | undefined> {
    return Promise.resolve(this.#tokens.get(id));
  }

  takeToken(id: string): Promise<TokenRecord | undefined> {
    const token = this.#tokens.get(id);
    this.#tokens.delete(id);
    return Promise.resolve(token);
  }

  deleteExpiredTokens(now: number): Promise<void> {
    // All tokens live equally long, so they expire in the order in which they were added.
    for (const token of this.#tokens.values()) {
      if (token.expiresAt > now) break;
      this.#tokens.delete(token.id);
    }
    return Promise.resolve();
  }

  #roomsOf(serviceId: string | undefined): RoomRecord[] {
    return [...this.#rooms.values()].filter((room) => room.serviceId === serviceId);
  }

  #add<Row extends { id: string }>(table: Map<string, Row>, row: Row, what: string): Promise<void> {
    if (table.size >= this.#capacity) {
      const message = `The server holds its limit of ${String(this.#capacity)} ${what}`;
      return Promise.reject(new ErizoError('limit', message));
    }
    table.set(row.id, row);
    return Promise.resolve();
  }
}
