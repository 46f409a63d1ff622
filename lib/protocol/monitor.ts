/** What the monitor asks of the other services, and hears from them. It is not public. */
import * as v from 'valibot';
import { RelayReport } from './relay.js';
import { Empty, Id, integer, list } from './schema.js';
import { StreamId } from './signalling.js';

/** The most rooms, or clients of a room, in one reply. */
export const PAGE_SIZE = 25;
/** Of one client. */
export const MAX_CONNECTIONS_SHOWN = 8;

export const RECOVERIES = ['resume', 'ice-restart', 'restore', 'rejoin'] as const;

export const monitorEventsApi = {
  /** A client's signalling message got an error. */
  refused: { params: v.object({ code: v.string() }) },
  'recording-failed': { params: Empty },
  recovered: { params: v.object({ kind: v.picklist(RECOVERIES) }) },
} as const;
export type MonitorEventsApi = typeof monitorEventsApi;

export const Offset = integer(0, Number.MAX_SAFE_INTEGER);

const Headcount = v.object({
  clients: v.number(),
  publications: v.number(),
  subscriptions: v.number(),
});

const RoomSummary = v.object({ id: Id, name: v.string(), p2p: v.boolean(), ...Headcount.entries });
export type RoomSummary = v.InferOutput<typeof RoomSummary>;

const ClientSummary = v.object({
  id: Id,
  name: v.string(),
  role: v.string(),
  /** How many of its publications do not pass through an ErizoJS. */
  unrouted: v.number(),
});
export type ClientSummary = v.InferOutput<typeof ClientSummary>;

/** Served by the controller. Rooms and clients come oldest first. */
export const censusApi = {
  totals: {
    params: Empty,
    result: v.object({
      rooms: v.number(),
      ...Headcount.entries,
      recordings: v.number(),
      inputs: v.number(),
    }),
  },
  rooms: {
    params: v.object({ offset: Offset }),
    result: v.object({ rooms: v.array(RoomSummary) }),
  },
  room: {
    params: v.object({ roomId: Id, offset: Offset }),
    result: v.object({
      room: RoomSummary,
      clients: v.array(ClientSummary),
      erizoIds: v.array(Id),
    }),
  },
} as const;
export type CensusApi = typeof censusApi;

export const ProcessUsage = v.object({
  cpuSeconds: v.number(),
  residentBytes: v.number(),
  heapBytes: v.number(),
  descriptors: v.number(),
  threads: v.number(),
  timers: v.number(),
});
export type ProcessUsage = v.InferOutput<typeof ProcessUsage>;

const MediaUsage = v.object({
  /** The core's counters since the process started, summed over its Workers. */
  counters: v.record(v.string(), v.number()),
  /** Of the connections that have come up since the last request. */
  connectSeconds: v.array(v.number()),
  connections: v.number(),
  process: ProcessUsage,
  /** Only in a cluster. */
  relays: v.optional(v.array(RelayReport)),
});
export type MediaUsage = v.InferOutput<typeof MediaUsage>;

/** Bitrates are in bit/s, and losses from 0 to 1. */
const StreamView = v.object({
  streamId: StreamId,
  direction: v.picklist(['published', 'subscribed']),
  kinds: v.array(v.string()),
  bitrate: v.number(),
  packetsLost: v.number(),
});
export type StreamView = v.InferOutput<typeof StreamView>;

const ConnectionView = v.object({
  id: Id,
  state: v.string(),
  /** Such as `udp 192.0.2.1:5000`. */
  path: v.optional(v.string()),
  roundTripMs: v.number(),
  estimate: v.number(),
  uplinkBitrate: v.number(),
  downlinkBitrate: v.number(),
  uplinkLoss: v.number(),
  downlinkLoss: v.number(),
  streamCount: v.number(),
  /** In a crowd only some, the published ones first. */
  streams: v.array(StreamView),
});
export type ConnectionView = v.InferOutput<typeof ConnectionView>;

const ClientMedia = v.object({
  clientId: Id,
  connectionCount: v.number(),
  /** In a crowd only some. */
  connections: v.array(ConnectionView),
});
export type ClientMedia = v.InferOutput<typeof ClientMedia>;

/** Served by each ErizoJS. */
export const mediaMonitorApi = {
  /** Its cost does not grow with the number of clients. */
  usage: { params: Empty, result: MediaUsage },
  inspect: {
    params: v.object({ clientIds: list(Id, PAGE_SIZE) }),
    result: v.object({ clients: v.array(ClientMedia) }),
  },
} as const;
export type MediaMonitorApi = typeof mediaMonitorApi;
