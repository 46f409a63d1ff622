/** The bodies of Nuve's requests and replies, for checking them and for the OpenAPI description. */
import * as v from 'valibot';
import { User } from '../../protocol/controller.js';
import { Name, RoomData, Service } from '../../protocol/nuve.js';
import { Id } from '../../protocol/schema.js';

/** Clients write "not set" as null, and forms write booleans as text. */
const orUnset = <Schema extends v.GenericSchema>(schema: Schema) =>
  v.optional(
    v.pipe(
      v.nullable(schema),
      v.transform((value) => value ?? undefined),
    ),
  );
const Flag = orUnset(
  v.pipe(
    v.union([v.boolean(), v.picklist(['true', 'false'])]),
    v.transform((value) => String(value) === 'true'),
  ),
);
/** Licode checks no types, and applications name rooms by number. */
const LooseName = v.pipe(v.union([Name, v.number()]), v.transform(String));

export const RoomSettings = v.object({
  p2p: Flag,
  data: orUnset(RoomData),
  mediaConfiguration: orUnset(Name),
});

export const NewRoom = v.object({
  name: LooseName,
  options: orUnset(v.object({ ...RoomSettings.entries, getOrCreate: Flag, test: Flag })),
});
export const RoomUpdate = v.object({ name: LooseName, options: orUnset(RoomSettings) });
export const RoomPatch = v.object({ name: orUnset(LooseName), options: orUnset(RoomSettings) });
export const TokenRequest = v.object({ username: Name, role: Name });
export const NewService = v.omit(Service, ['id']);

export const RoomReply = v.object({
  _id: Id,
  name: Name,
  p2p: v.optional(v.boolean()),
  data: v.optional(RoomData),
  mediaConfiguration: v.optional(Name),
});
export const ServiceReply = v.object({ _id: Id, ...NewService.entries, rooms: v.array(RoomReply) });

/** By their names in the OpenAPI description. */
export const NAMED_SCHEMAS = {
  Room: RoomReply,
  User,
  Service: ServiceReply,
  NewRoom,
  RoomUpdate,
  RoomPatch,
  TokenRequest,
  NewService,
};
