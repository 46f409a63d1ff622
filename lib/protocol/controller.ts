/** What Nuve asks of the controller. It is not public. */
import * as v from 'valibot';
import { Name } from './nuve.js';
import { Empty, Id } from './schema.js';

export const User = v.object({
  name: Name,
  role: Name,
  /** The role as configured. Empty for an unknown role. */
  permissions: v.record(v.string(), v.union([v.boolean(), v.record(v.string(), v.boolean())])),
});
export type User = v.InferOutput<typeof User>;

/** An eviction is answered once the clients' media has stopped. */
export const roomAdminApi = {
  /** One entry for each client, oldest first. */
  'list-users': { params: v.object({ roomId: Id }), result: v.object({ users: v.array(User) }) },
  /** Evicts every client of that name. */
  'evict-user': {
    params: v.object({ roomId: Id, name: Name }),
    result: v.object({ count: v.number() }),
  },
  /** Call it once the room's tokens can no longer be redeemed. */
  'close-room': { params: v.object({ roomId: Id }), result: Empty },
} as const;
export type RoomAdminApi = typeof roomAdminApi;
