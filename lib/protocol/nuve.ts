import * as v from 'valibot';
import { Empty, Id, text, word } from './schema.js';

export const TOKEN_LIFETIME_MS = 3 * 60_000;

export const Name = v.pipe(text(256), v.minLength(1));

/** Where a client reaches the controller: `name`, `name:port` or `[address]:port`. */
const Host = v.pipe(
  word(261),
  v.regex(/^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i, 'Expected a host name and an optional port'),
);

/** What a token lets its holder be. It stays on the server. */
export const Grant = v.object({ roomId: Id, username: Name, role: Name });
export type Grant = v.InferOutput<typeof Grant>;

export const RoomOptions = v.object({
  name: Name,
  /** Names the room's codecs. */
  mediaConfiguration: v.optional(Name),
});
export type RoomOptions = v.InferOutput<typeof RoomOptions>;

export const nuveApi = {
  'create-room': { params: RoomOptions, result: v.object({ roomId: Id }) },
  'delete-room': { params: v.object({ roomId: Id }), result: Empty },
  'create-token': {
    params: v.object({ ...Grant.entries, host: Host, secure: v.boolean() }),
    result: v.object({ token: v.string() }),
  },
  /** Succeeds once per token. */
  'redeem-token': {
    params: v.object({ token: v.string() }),
    result: v.object({ ...Grant.entries, room: RoomOptions }),
  },
} as const;
export type NuveApi = typeof nuveApi;
