/** What the controller and Nuve report of rooms, users and streams coming and going. */
import * as v from 'valibot';
import { Name } from './nuve.js';
import { RecordingFile, RecordingInfo } from './recording-record.js';
import { Id } from './schema.js';
import { Attributes, StreamId } from './signalling.js';

export const UserSummary = v.object({ clientId: Id, name: Name, role: Name });
export type UserSummary = v.InferOutput<typeof UserSummary>;

export const StreamSummary = v.object({
  id: StreamId,
  audio: v.boolean(),
  video: v.boolean(),
  screen: v.boolean(),
  data: v.boolean(),
  attributes: v.record(v.string(), v.unknown()),
});
export type StreamSummary = v.InferOutput<typeof StreamSummary>;

export const RoomEvent = v.object({
  type: v.picklist([
    'room-created',
    'room-deleted',
    'room-started',
    'room-finished',
    'user-joined',
    'user-left',
    'stream-published',
    'stream-unpublished',
    'recording-file-completed',
    'recording-finished',
  ]),
  roomId: Id,
  serviceId: v.optional(Id),
  roomName: Name,
  /** In a stream's event, its owner. */
  user: v.optional(UserSummary),
  stream: v.optional(v.object({ ...StreamSummary.entries, attributes: Attributes })),
  /** With the one `file` that is complete, or once it has finished with all `files`. */
  recording: v.optional(
    v.object({
      ...v.omit(RecordingInfo, ['state']).entries,
      files: v.optional(RecordingInfo.entries.files),
      file: v.optional(RecordingFile),
    }),
  ),
});
export type RoomEvent = v.InferOutput<typeof RoomEvent>;

export const roomEventsApi = { 'room-event': { params: RoomEvent } } as const;
export type RoomEventsApi = typeof roomEventsApi;
