/** What Nuve asks of the controller. It is not public. */
import * as v from 'valibot';
import { Name } from './nuve.js';
import { RecordingInfo } from './recording-record.js';
import { RecordingId } from './recording.js';
import { StreamSummary, UserSummary } from './room-events.js';
import { Empty, Id } from './schema.js';
import { StreamId } from './signalling.js';

export const User = v.object({
  name: Name,
  role: Name,
  /** The role as configured. Empty for an unknown role. */
  permissions: v.record(v.string(), v.union([v.boolean(), v.record(v.string(), v.boolean())])),
});
export type User = v.InferOutput<typeof User>;

export const RoomStreamInfo = v.object({ ...StreamSummary.entries, user: UserSummary });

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
  /** Oldest first. */
  'list-streams': {
    params: v.object({ roomId: Id }),
    result: v.object({ streams: v.array(RoomStreamInfo) }),
  },
  'start-recording': {
    params: v.object({ roomId: Id, streamId: StreamId }),
    result: RecordingInfo,
  },
  /** Answered once the file is whole. */
  'stop-recording': {
    params: v.object({ roomId: Id, recordingId: RecordingId }),
    result: RecordingInfo,
  },
} as const;
export type RoomAdminApi = typeof roomAdminApi;
