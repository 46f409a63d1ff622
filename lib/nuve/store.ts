import type { Grant, RoomOptions } from '../protocol/nuve.js';

export interface RoomRecord extends RoomOptions {
  id: string;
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
  getRoom(id: string): Promise<RoomRecord | undefined>;
  deleteRoom(id: string): Promise<void>;
  addToken(token: TokenRecord): Promise<void>;
  /** Removes and returns a token. Of callers that race, exactly one gets it. */
  takeToken(id: string): Promise<TokenRecord | undefined>;
  deleteExpiredTokens(now: number): Promise<void>;
}
