import type { Grant, RoomInfo } from '../protocol/nuve.js';

export interface RoomRecord extends RoomInfo {
  serviceId?: string;
  isTest?: boolean;
}

export interface TokenRecord {
  id: string;
  grant: Grant;
  /** Epoch milliseconds. */
  expiresAt: number;
}

/** Where Nuve keeps its state. Adding to a full store fails with `limit`. */
export interface Store {
  addRoom(room: RoomRecord): Promise<void>;
  /**
   * Returns the service's test room, or for any other room its oldest of that name, and adds
   * `room` if there is none. Callers that race get the same one.
   */
  findOrAddRoom(room: RoomRecord): Promise<RoomRecord>;
  /** Oldest first. */
  listRooms(serviceId: string | undefined): Promise<RoomRecord[]>;
  getRoom(id: string): Promise<RoomRecord | undefined>;
  deleteRoom(id: string): Promise<void>;
  addToken(token: TokenRecord): Promise<void>;
  getToken(id: string): Promise<TokenRecord | undefined>;
  /** Removes and returns a token. Of callers that race, exactly one gets it. */
  takeToken(id: string): Promise<TokenRecord | undefined>;
  deleteExpiredTokens(now: number): Promise<void>;
}
