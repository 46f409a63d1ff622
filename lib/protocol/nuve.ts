import * as v from 'valibot';
import { RecordingClaim, RecordingInfo, RecordingRecord } from './recording-record.js';
import { RecordingId } from './recording.js';
import { Empty, Id, text, word } from './schema.js';
import { boundedJson, EvictionReason, Ticket } from './signalling.js';

export const TOKEN_LIFETIME_MS = 3 * 60_000;
export const TICKET_LIFETIME_MS = 10 * 60_000;

const MAX_ROOM_DATA_LENGTH = 16_384;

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

/** Its messages do not quote it. */
const Key = v.pipe(
  v.string('Expected a string'),
  v.minLength(1, 'Expected at least one character'),
  v.maxLength(1024, 'Expected at most 1024 characters'),
);

export const Service = v.object({ id: Id, name: Name, key: Key });
export type Service = v.InferOutput<typeof Service>;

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

export const Admission = v.object({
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

/** What a client needs to recover. Only the ticket leaves the server. */
const Pass = v.object({
  clientId: Id,
  ticket: Ticket,
  /** Signs the ids of the client's streams. It is the same with each of its tickets. */
  proofKey: v.string(),
});
export type Pass = v.InferOutput<typeof Pass>;

const Readmission = v.union([
  v.object({ admission: Admission, pass: Pass }),
  v.object({ evicted: EvictionReason }),
]);
export type Readmission = v.InferOutput<typeof Readmission>;

/** What an application keeps with a room. */
export const RoomData = boundedJson(v.unknown(), MAX_ROOM_DATA_LENGTH);

const RoomDetails = v.object({
  ...RoomOptions.entries,
  p2p: v.optional(v.boolean()),
  data: v.optional(RoomData),
});

export const RoomInfo = v.object({ id: Id, ...RoomDetails.entries });
export type RoomInfo = v.InferOutput<typeof RoomInfo>;

/** A service sees only its own rooms. The demo's belong to none. */
const Owner = { serviceId: v.optional(Id) };

const Owned = v.object({ roomId: Id, ...Owner });
export type Owned = v.InferOutput<typeof Owned>;

const ServiceInfo = v.object({ ...Service.entries, rooms: v.array(RoomInfo) });
export type ServiceInfo = v.InferOutput<typeof ServiceInfo>;

export const nuveApi = {
  'create-service': { params: v.omit(Service, ['id']), result: v.object({ serviceId: Id }) },
  'get-service': { params: v.object({ serviceId: Id }), result: ServiceInfo },
  'list-services': { params: Empty, result: v.object({ services: v.array(ServiceInfo) }) },
  /** Deletes its rooms too. */
  'delete-service': { params: v.object({ serviceId: Id }), result: Empty },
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
  'get-room': { params: Owned, result: RoomInfo },
  'list-rooms': { params: v.object(Owner), result: v.object({ rooms: v.array(RoomInfo) }) },
  /** What is left out stays as it is. */
  'update-room': {
    params: v.object({
      ...v.partial(RoomDetails).entries,
      ...Owned.entries,
      /** Keeps the keys of the room's data that `data` does not have. */
      mergesData: v.optional(v.boolean()),
    }),
    result: Empty,
  },
  /** Evicts its users. */
  'delete-room': { params: Owned, result: Empty },
  'create-token': {
    params: v.object({ ...Grant.entries, ...Owner, host: Host, secure: v.boolean() }),
    result: v.object({ token: v.string() }),
  },
  /** What redeeming would give. It spends nothing. */
  'check-token': { params: v.object({ token: v.string() }), result: Admission },
  /** Succeeds once per token, unless it is reusable or a test room's. */
  'redeem-token': {
    /** With `passFor`, a client id, the result has a pass. */
    params: v.object({ token: v.string(), passFor: v.optional(Id) }),
    result: v.object({ ...Admission.entries, pass: v.optional(Pass) }),
  },
  'redeem-ticket': { params: v.object({ ticket: Ticket }), result: Readmission },
  /** For a client that is in its room. It takes an expired ticket too. */
  'renew-ticket': { params: v.object({ ticket: Ticket }), result: Readmission },
  /** Also voids the tickets of clients that are away, which `count` leaves out. */
  'evict-user': {
    params: v.object({ ...Owned.entries, name: Name }),
    result: v.object({ count: v.number() }),
  },
  'add-recording': { params: RecordingRecord, result: Empty },
  /** Changes nothing if the recording has finished, has gone, or has another holder. */
  'save-recording': { params: RecordingRecord, result: v.object({ isHeld: v.boolean() }) },
  /** Makes the caller the holder of open recordings. */
  'claim-recordings': {
    params: v.object({ holder: Id, claim: RecordingClaim }),
    result: v.object({ recordings: v.array(RecordingRecord) }),
  },
  /** It outlives its room. */
  'get-recording': {
    params: v.object({ recordingId: RecordingId, ...Owner }),
    result: v.object({ roomId: Id, info: RecordingInfo }),
  },
  /** The latest, oldest first. */
  'list-recordings': { params: Owned, result: v.object({ recordings: v.array(RecordingInfo) }) },
} as const;
export type NuveApi = typeof nuveApi;
