/** The bodies of Nuve's requests and replies, for checking them and for the OpenAPI description. */
import * as v from 'valibot';
import { RoomStreamInfo, User } from '../../protocol/controller.js';
import { Name, RoomData, Service } from '../../protocol/nuve.js';
import { RecordingInfo } from '../../protocol/recording-record.js';
import { Id } from '../../protocol/schema.js';
import { StreamId } from '../../protocol/signalling.js';

/** Clients write "not set" as null. */
const orUnset = <Schema extends v.GenericSchema>(schema: Schema) =>
  v.optional(
    v.pipe(
      v.nullable(schema),
      v.transform((value) => value ?? undefined),
    ),
  );
/** Forms and other languages write booleans as text or numbers, and Licode takes them all. */
const Flag = orUnset(
  v.pipe(
    v.union([v.boolean(), v.picklist(['true', 'false', '1', '0', '']), v.picklist([1, 0])]),
    v.transform((value) => ['true', '1'].includes(String(value))),
  ),
);
/** Licode stores an empty one, and it names no configuration. */
const ConfigurationName = v.pipe(
  v.union([Name, v.literal('')]),
  v.transform((name) => (name === '' ? 'default' : name)),
);
/** HTTP clients drop these from a path, so that a request to remove the user deletes the room. */
const Username = v.pipe(
  Name,
  v.check((name) => name !== '.' && name !== '..', 'Expected a name other than "." and ".."'),
);
/** Licode checks no types, and applications name rooms by number. */
const LooseName = v.pipe(v.union([Name, v.number()]), v.transform(String));
/** A stream's or a recording's. A form or a path has it as text, whose digits keep it a safe integer. */
export const LooseId = v.pipe(
  v.union(
    [StreamId, v.pipe(v.string(), v.regex(/^[1-9]\d{0,14}$/))],
    'Expected a whole number above 0',
  ),
  v.transform(Number),
);

export const RoomSettings = v.object({
  p2p: Flag,
  data: orUnset(RoomData),
  mediaConfiguration: orUnset(ConfigurationName),
});

export const NewRoom = v.object({
  name: LooseName,
  options: orUnset(v.object({ ...RoomSettings.entries, getOrCreate: Flag, test: Flag })),
});
export const RoomUpdate = v.object({ name: LooseName, options: orUnset(RoomSettings) });
export const RoomPatch = v.object({ name: orUnset(LooseName), options: orUnset(RoomSettings) });
export const TokenRequest = v.object({ username: Username, role: Name });
export const NewRecording = v.object({ streamId: LooseId });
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
  Stream: RoomStreamInfo,
  Recording: RecordingInfo,
  Service: ServiceReply,
  NewRoom,
  RoomUpdate,
  RoomPatch,
  TokenRequest,
  NewRecording,
  NewService,
};
