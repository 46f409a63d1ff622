/** What the controllers of a cluster tell each other about rooms. It is not public. */
import * as v from 'valibot';
import { roomAdminApi, RoomStreamInfo } from './controller.js';
import { Admission } from './nuve.js';
import { UserSummary } from './room-events.js';
import { Empty, Id } from './schema.js';
import { clientApi, EvictionReason, PeerSignal, StreamId, StreamInfo } from './signalling.js';

/** One node's part in a room. */
export const Presence = v.object({
  clients: v.number(),
  phase: v.picklist(['idle', 'opening', 'open', 'closing']),
  /** Orders the nodes that are closing. */
  turn: v.number(),
});
export type Presence = v.InferOutput<typeof Presence>;

/** All that other nodes need of a stream. Each takes the place of the one before. */
export const StreamRecord = v.object({
  info: StreamInfo,
  owner: v.object({ ...UserSummary.entries, recovers: v.boolean() }),
  route: v.optional(v.object({ erizoId: Id, allowsSinglePC: v.boolean() })),
  publishedAt: v.number(),
  /** Of two nodes that claim a stream, the one with the higher epoch has it. */
  epoch: v.number(),
});
export type StreamRecord = v.InferOutput<typeof StreamRecord>;

const inRoom = <Entries extends v.ObjectEntries>(entries: Entries) =>
  v.object({ roomId: Id, ...entries });
const LinkEnd = { streamId: StreamId, linkId: Id };
/** For a message that is repeated to a node that was away: only sessions older than this. */
const before = v.optional(v.number());

/** Between the nodes that have a room open. Viewers are only counted. */
export const mirrorApi = {
  /** To every controller. One that has the room sends its presence and streams before it answers. */
  hello: {
    params: inRoom({ presence: Presence }),
    /** The options that the room was started with. */
    result: v.object({ options: v.optional(Admission.entries.room) }),
  },
  presence: { params: inRoom({ presence: Presence }) },
  /** The sender does not have the room open. */
  absent: { params: inRoom({}) },
  stream: { params: inRoom({ record: StreamRecord }) },
  /** Follows a whole list of the sender's streams. */
  'streams-listed': { params: inRoom({ streamIds: v.array(StreamId) }) },
  /** With no `epoch`, its owner has given it up at a node that never had it. */
  'stream-removed': { params: inRoom({ streamId: StreamId, epoch: v.optional(v.number()) }) },
  /** The node that had the stream has completed its files. */
  'recordings-released': { params: inRoom({ streamId: StreamId }) },
  speaker: {
    params: inRoom({ streamId: v.nullable(StreamId), level: v.number(), turn: v.number() }),
  },
  /** To the publisher's node. `linkId` is the publisher's end. */
  'open-link': {
    params: inRoom({ ...LinkEnd, farLinkId: Id, audio: v.boolean(), video: v.boolean() }),
    result: Empty,
  },
  'close-link': { params: inRoom(LinkEnd) },
  signal: { params: inRoom({ ...LinkEnd, signal: PeerSignal }) },
} as const;
export type MirrorApi = typeof mirrorApi;

/** On a room's topic: what is frequent, and may be lost while the bus is down. */
export const roomTopicApi = {
  data: clientApi['stream-data'],
  /** The sender's clients, between one `presence` and the next. */
  count: { params: v.object({ clients: v.number() }) },
  /** Of the active speaker alone. */
  level: { params: v.object({ streamId: StreamId, level: v.number() }) },
} as const;
export type RoomTopicApi = typeof roomTopicApi;

/** What any controller may ask of another about that one's own clients. */
export const residentsApi = {
  users: {
    params: inRoom({}),
    result: v.object({ users: v.array(v.object({ ...UserSummary.entries, since: v.number() })) }),
  },
  streams: {
    params: inRoom({}),
    result: v.object({
      streams: v.array(v.object({ ...RoomStreamInfo.entries, since: v.number() })),
    }),
  },
  /** With no `name`, everyone. */
  evict: {
    params: inRoom({ reason: EvictionReason, name: v.optional(v.string()), before }),
    result: v.object({ count: v.number() }),
  },
  /** The client has rejoined at the sender. If it is `moving`, it will close its session itself. */
  'take-over': {
    params: v.object({ clientId: Id, moving: v.boolean(), before }),
    result: v.object({ wasMember: v.boolean() }),
  },
  /** These two fail with `not-found` at every node but the one that has the stream or recording. */
  'start-recording': {
    params: inRoom({ streamId: StreamId, clientId: v.optional(Id) }),
    result: roomAdminApi['start-recording'].result,
  },
  'stop-recording': roomAdminApi['stop-recording'],
  'recording-failed': {
    params: v.object({ clientId: Id, ...clientApi['recording-failed'].params.entries }),
  },
} as const;
export type ResidentsApi = typeof residentsApi;
