/** What the controller and Nuve report of rooms, users and streams coming and going. */
import * as v from 'valibot';
import { Name } from './nuve.js';
import { Id } from './schema.js';
import { Attributes, StreamId } from './signalling.js';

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
  ]),
  roomId: Id,
  serviceId: v.optional(Id),
  roomName: Name,
  /** In a stream's event, its owner. */
  user: v.optional(v.object({ clientId: Id, name: Name, role: Name })),
  stream: v.optional(
    v.object({
      id: StreamId,
      audio: v.boolean(),
      video: v.boolean(),
      screen: v.boolean(),
      data: v.boolean(),
      attributes: Attributes,
    }),
  ),
});
export type RoomEvent = v.InferOutput<typeof RoomEvent>;

export const roomEventsApi = { 'room-event': { params: RoomEvent } } as const;
export type RoomEventsApi = typeof roomEventsApi;
