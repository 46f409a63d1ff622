import * as v from 'valibot';
import { Empty, Id, text, word } from './schema.js';
import { Attributes } from './signalling.js';

export const TOKEN_LIFETIME_MS = 3 * 60_000;

export const Name = v.pipe(text(256), v.minLength(1));

/** Where a client reaches the controller: `name`, `name:port` or `[address]:port`. */
const Host = v.pipe(
  word(261),
  v.regex(/^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i, 'Expected a host name and an optional port'),
);

/** What a service proves itself with. */
export interface Credentials {
  id: string;
  key: string;
}

export interface TokenAddress {
  host: string;
  secure: boolean;
}

/** What a token lets its holder be. It stays on the server. */
export const Grant = v.object({ roomId: Id, username: Name, role: Name });
export type Grant = v.InferOutput<typeof Grant>;

export const RoomOptions = v.object({
  name: Name,
  /** Names the room's codecs. */
  mediaConfiguration: v.optional(Name),
});
export type RoomOptions = v.InferOutput<typeof RoomOptions>;

const Admission = v.object({
  ...Grant.entries,
  room: v.object({
    ...RoomOptions.entries,
    p2p: v.optional(v.boolean()),
    /** The demo's rooms have none. */
    serviceId: v.optional(Id),
  }),
  /** The codecs that the holder may publish if the room names none. */
  mediaConfiguration: v.optional(Name),
});
export type Admission = v.InferOutput<typeof Admission>;

/** What an application keeps with a room. */
const RoomDetails = v.object({
  ...RoomOptions.entries,
  p2p: v.optional(v.boolean()),
  data: v.optional(Attributes),
});

export const RoomInfo = v.object({ id: Id, ...RoomDetails.entries });
export type RoomInfo = v.InferOutput<typeof RoomInfo>;

/** A service sees only its own rooms. The demo's belong to none. */
const Owner = { serviceId: v.optional(Id) };

export const nuveApi = {
  'create-room': {
    params: v.object({
      ...RoomDetails.entries,
      ...Owner,
      /** Reuses the service's room of this name. */
      getOrCreate: v.optional(v.boolean()),
      /** Reuses the service's one test room. */
      test: v.optional(v.boolean()),
    }),
    result: v.object({ roomId: Id }),
  },
  'get-room': { params: v.object({ roomId: Id, ...Owner }), result: RoomInfo },
  'list-rooms': { params: v.object(Owner), result: v.object({ rooms: v.array(RoomInfo) }) },
  'delete-room': { params: v.object({ roomId: Id }), result: Empty },
  'create-token': {
    params: v.object({ ...Grant.entries, ...Owner, host: Host, secure: v.boolean() }),
    result: v.object({ token: v.string() }),
  },
  /** What redeeming would give. It spends nothing. */
  'check-token': { params: v.object({ token: v.string() }), result: Admission },
  /** Succeeds once per token, unless it is reusable. */
  'redeem-token': { params: v.object({ token: v.string() }), result: Admission },
} as const;
export type NuveApi = typeof nuveApi;
