import { calls } from './calls.js';
import { checkOptions, parseReply, send, type Call, type NuveOptions } from './transport.js';
import type { Recording, Room, RoomSettings, Service, Stream, User } from './types.js';

export type { NuveOptions };

type RestRoom = RoomSettings & { _id: string };
type RestService = Pick<Service, 'name' | 'key'> & { _id: string; rooms: RestRoom[] };

const toRoom = ({ _id, ...rest }: RestRoom): Room => ({ id: _id, ...rest });
const toService = ({ _id, rooms, ...rest }: RestService): Service => ({
  id: _id,
  ...rest,
  rooms: rooms.map(toRoom),
});

/** One service's view of the REST API. A call that fails rejects with a `NuveError`. */
export class Nuve {
  readonly #options: NuveOptions;

  constructor(options: NuveOptions) {
    this.#options = { ...options };
    checkOptions(this.#options);
  }

  /** With `getOrCreate`, returns the room of this name if there is one. */
  async createRoom({ name, ...options }: RoomSettings & { getOrCreate?: boolean }): Promise<Room> {
    return toRoom(await this.#json(calls.createRoom(name, options)));
  }

  async listRooms(): Promise<Room[]> {
    return (await this.#json<RestRoom[]>(calls.listRooms())).map(toRoom);
  }

  async getRoom(id: string): Promise<Room> {
    return toRoom(await this.#json(calls.getRoom(id)));
  }

  /** Replaces `data`. */
  async updateRoom(id: string, { name, ...options }: RoomSettings): Promise<void> {
    await send(this.#options, calls.updateRoom(id, name, options));
  }

  /** Changes only what is given, and merges the keys of `data`. */
  async patchRoom(id: string, { name, ...options }: Partial<RoomSettings>): Promise<void> {
    await send(this.#options, calls.patchRoom(id, name, options));
  }

  /** Also disconnects everyone in it. */
  async deleteRoom(id: string): Promise<void> {
    await send(this.#options, calls.deleteRoom(id));
  }

  /** A token for `Erizo.Room`. It works once, within three minutes. */
  async createToken(grant: { roomId: string; username: string; role: string }): Promise<string> {
    return send(this.#options, calls.createToken(grant.roomId, grant.username, grant.role));
  }

  /** Those who are in the room now. */
  listUsers(roomId: string): Promise<User[]> {
    return this.#json(calls.listUsers(roomId));
  }

  getUser(roomId: string, name: string): Promise<User> {
    return this.#json(calls.getUser(roomId, name));
  }

  /** Disconnects everyone of this name from the room. */
  async deleteUser(roomId: string, name: string): Promise<void> {
    await send(this.#options, calls.deleteUser(roomId, name));
  }

  /** Those that are in the room now. */
  listStreams(roomId: string): Promise<Stream[]> {
    return this.#json(calls.listStreams(roomId));
  }

  startRecording(roomId: string, streamId: number): Promise<Recording> {
    return this.#json(calls.startRecording(roomId, streamId));
  }

  /** Resolves once the file is whole, or at once if the recording has finished. */
  stopRecording(roomId: string, id: number): Promise<Recording> {
    return this.#json(calls.stopRecording(roomId, id));
  }

  /** The room's latest 1,000, oldest first. */
  listRecordings(roomId: string): Promise<Recording[]> {
    return this.#json(calls.listRecordings(roomId));
  }

  getRecording(roomId: string, id: number): Promise<Recording> {
    return this.#json(calls.getRecording(roomId, id));
  }

  /** This and the methods below are for the superservice. */
  async createService({ name, key }: Pick<Service, 'name' | 'key'>): Promise<Service> {
    return { id: await this.#json(calls.createService(name, key)), name, key, rooms: [] };
  }

  async listServices(): Promise<Service[]> {
    return (await this.#json<RestService[]>(calls.listServices())).map(toService);
  }

  async getService(id: string): Promise<Service> {
    return toService(await this.#json(calls.getService(id)));
  }

  async deleteService(id: string): Promise<void> {
    await send(this.#options, calls.deleteService(id));
  }

  async #json<Reply>(call: Call): Promise<Reply> {
    return parseReply(await send(this.#options, call)) as Reply;
  }
}
