import { createHash } from 'node:crypto';
import type { RoomAdminApi } from '../protocol/controller.js';
import { ErizoError } from '../protocol/errors.js';
import {
  RoomData,
  type Admission,
  type Grant,
  type NuveApi,
  type Owned,
  type RoomInfo,
} from '../protocol/nuve.js';
import type { RoomEventsApi } from '../protocol/room-events.js';
import { check } from '../protocol/schema.js';
import type { Params, Remote } from '../rpc/api.js';
import type { RoomRecord, Store } from './store.js';
import { newId } from './token.js';

const TEST_ROOM_NAME = 'testRoom';

export const noSuchRoom = () => new ErizoError('not-found', 'Room does not exist');

export function infoOf({ id, name, p2p, data, mediaConfiguration }: RoomRecord): RoomInfo {
  return { id, name, p2p, data, mediaConfiguration };
}

export function admissionTo(
  room: RoomRecord,
  { username, role }: Omit<Grant, 'roomId'>,
): Admission {
  const { id: roomId, name, mediaConfiguration, p2p, serviceId } = room;
  return { roomId, username, role, room: { name, mediaConfiguration, p2p, serviceId } };
}

/** The demo forgets its rooms when it stops, and those who rejoin must meet those who are new. */
const lastingIdOf = (name: string) => createHash('sha256').update(name).digest('hex').slice(0, 24);

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function merge(old: unknown, added: unknown): unknown {
  if (!isObject(old) || !isObject(added)) return added;
  return check(RoomData, { ...old, ...added }, 'Invalid room: the merged data');
}

export interface RoomsOptions {
  store: Store;
  /** Holds the rooms that belong to no service, and their tokens. */
  demoStore?: Store;
  controller: Remote<RoomAdminApi>;
  events?: Remote<RoomEventsApi>;
}

/** Rooms, each visible to its own service only. */
export class Rooms {
  readonly #options: RoomsOptions;

  constructor(options: RoomsOptions) {
    this.#options = options;
  }

  storeOf(serviceId: string | undefined): Store {
    const { store, demoStore = store } = this.#options;
    return serviceId === undefined ? demoStore : store;
  }

  async create(params: Params<NuveApi, 'create-room'>): Promise<RoomRecord> {
    const { getOrCreate = false, test = false, name, ...details } = params;
    const id = getOrCreate && details.serviceId === undefined ? lastingIdOf(name) : newId();
    const room = { ...details, id, name: test ? TEST_ROOM_NAME : name, isTest: test };
    const store = this.storeOf(room.serviceId);
    if (getOrCreate || test) {
      const found = await store.findOrAddRoom(room);
      if (found !== room) return found;
    } else {
      await store.addRoom(room);
    }
    this.#report('room-created', room);
    return room;
  }

  async find({ roomId, serviceId }: Owned): Promise<RoomRecord | undefined> {
    const room = await this.storeOf(serviceId).getRoom(roomId);
    return room?.serviceId === serviceId ? room : undefined;
  }

  async require(owned: Owned): Promise<RoomRecord> {
    const room = await this.find(owned);
    if (!room) throw noSuchRoom();
    return room;
  }

  async update({ roomId, serviceId, mergesData, ...asked }: Params<NuveApi, 'update-room'>) {
    const exists = await this.storeOf(serviceId).updateRoom(roomId, (room) => {
      if (room.serviceId !== serviceId) throw noSuchRoom();
      const { name = room.name, p2p = room.p2p, data = room.data } = asked;
      const { mediaConfiguration = room.mediaConfiguration } = asked;
      const newData = mergesData ? merge(room.data, data) : data;
      return { ...room, name, p2p, mediaConfiguration, data: newData };
    });
    if (!exists) throw noSuchRoom();
  }

  async delete(owned: Owned): Promise<void> {
    const room = await this.require(owned);
    if (!(await this.storeOf(room.serviceId).deleteRoom(room.id))) throw noSuchRoom();
    await this.closeDeleted(room);
  }

  /** The store comes first, or an evicted client could come back in between. */
  async closeDeleted(room: RoomRecord): Promise<void> {
    try {
      await this.#options.controller.request('close-room', { roomId: room.id });
    } finally {
      this.#report('room-deleted', room);
    }
  }

  #report(type: 'room-created' | 'room-deleted', { id, serviceId, name }: RoomRecord): void {
    this.#options.events?.notify('room-event', { type, roomId: id, serviceId, roomName: name });
  }
}
