import { ErizoError } from '../protocol/errors.js';
import type { Grant, RoomInfo, Service } from '../protocol/nuve.js';
import type { RecordingRecord } from '../protocol/recording-record.js';
import type { Limits } from './limits.js';

export interface RoomRecord extends RoomInfo {
  serviceId?: string;
  isTest?: boolean;
}

export interface TokenRecord {
  id: string;
  serviceId?: string;
  grant: Grant;
  /** How many more joins it allows. */
  uses: number;
  /** Epoch milliseconds. */
  expiresAt: number;
}

/** Something that a service may present once, and that is refused anyway after `expiresAt`. */
export interface Nonce {
  serviceId: string;
  value: string;
  expiresAt: number;
}

/** The latest eviction of a user from a room. */
export interface Eviction {
  id: string;
  serviceId?: string;
  roomId: string;
  username: string;
  expiresAt: number;
}

export interface StoredRecording extends RecordingRecord {
  /** When its holder last saved it, in epoch milliseconds. */
  savedAt: number;
}

export interface StoreOptions {
  limits?: Partial<Limits>;
  /** Told of each fault of the disk or the bus. */
  onFault?: (error: unknown) => void;
}

export const roomOfAnotherService = (id: string) =>
  new ErizoError('conflict', `Room ${id} belongs to another service`);

export const recordingExists = (id: number) =>
  new ErizoError('conflict', `Recording ${String(id)} exists`);

/**
 * Where Nuve keeps its state. A change to a record is atomic, also against other processes, and
 * once resolved it outlives this one. Adding to a full table fails with `limit`; a store that
 * cannot be read or written fails with `unavailable`. Lists are oldest first.
 */
export interface Store {
  addService(service: Service): Promise<void>;
  getService(id: string): Promise<Service | undefined>;
  listServices(): Promise<Service[]>;
  /** Its recordings are forgotten. Returns the rooms that went with it, or undefined if there was no such service. */
  deleteService(id: string): Promise<RoomRecord[] | undefined>;

  addRoom(room: RoomRecord): Promise<void>;
  /** The service's oldest room of that name, other than its test room. */
  findRoom(serviceId: string | undefined, name: string): Promise<RoomRecord | undefined>;
  /** Returns the service's test room, or what `findRoom` would, or else adds and returns `room` itself. */
  findOrAddRoom(room: RoomRecord): Promise<RoomRecord>;
  listRooms(serviceId: string | undefined): Promise<RoomRecord[]>;
  /** The ids of the services that have rooms. */
  listOwners(): Promise<string[]>;
  getRoom(id: string): Promise<RoomRecord | undefined>;
  /** `change` may be called more than once. False if there is no such room. */
  updateRoom(id: string, change: (room: RoomRecord) => RoomRecord): Promise<boolean>;
  /** False if there was no such room. */
  deleteRoom(id: string): Promise<boolean>;
  /**
   * Adds them in place of any that have their ids, or none if a room would change service. After
   * any other failure some may have been added, and it can be repeated.
   */
  putAll(services: Service[], rooms: RoomRecord[]): Promise<void>;

  /** Expired tokens make way. */
  addToken(token: TokenRecord): Promise<void>;
  /** Undefined once it is used up or has expired. */
  getToken(id: string): Promise<TokenRecord | undefined>;
  /** As `getToken`, and spends one use. */
  useToken(id: string): Promise<TokenRecord | undefined>;

  /** False for a repeat. Forgetting a nonce early would allow one, so a full table refuses. */
  addNonce(nonce: Nonce): Promise<boolean>;
  hasNonce(nonce: Nonce): Promise<boolean>;

  /** Takes the place of the user's earlier one. Expired ones make way; a full table refuses. */
  putEviction(eviction: Eviction): Promise<void>;
  /** Undefined if there is none, or it has expired. */
  getEvictionId(roomId: string, username: string): Promise<string | undefined>;

  /** The service's oldest finished recording makes way. An id that is in use is a `conflict`. */
  addRecording(recording: StoredRecording): Promise<void>;
  getRecording(id: number): Promise<StoredRecording | undefined>;
  /** `change` may be called more than once, and declines with undefined. Returns what was written. */
  updateRecording(
    id: number,
    change: (recording: StoredRecording) => StoredRecording | undefined,
  ): Promise<StoredRecording | undefined>;
  /** The room's latest `count`. */
  listRecordings(roomId: string, count: number): Promise<StoredRecording[]>;
  /** Those that have not finished, of one room or of all, in any order. */
  listOpenRecordings(roomId?: string): Promise<StoredRecording[]>;

  close(): Promise<void>;
}
