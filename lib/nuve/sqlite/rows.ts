import type { RoomRecord, TokenRecord } from '../store.js';

/** The `service_id` of what belongs to the demo. */
export const NO_SERVICE = '';

export interface RoomRow {
  id: string;
  service_id: string;
  name: string;
  is_test: number;
  options: string;
}

export interface TokenRow {
  id: string;
  service_id: string;
  room_id: string;
  username: string;
  role: string;
  uses: number;
  expires_at: number;
}

const ownerOf = ({ service_id }: RoomRow | TokenRow) =>
  service_id === NO_SERVICE ? undefined : service_id;

export const roomOf = (row: RoomRow): RoomRecord => ({
  id: row.id,
  name: row.name,
  ...(JSON.parse(row.options) as Partial<RoomRecord>),
  serviceId: ownerOf(row),
  isTest: row.is_test === 1,
});

export const tokenOf = (row: TokenRow): TokenRecord => ({
  id: row.id,
  serviceId: ownerOf(row),
  grant: { roomId: row.room_id, username: row.username, role: row.role },
  uses: row.uses,
  expiresAt: row.expires_at,
});
