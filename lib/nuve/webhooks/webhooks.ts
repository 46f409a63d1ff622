import type { Logger } from '../../logging/logger.js';
import type { RoomEvent, RoomEventsApi } from '../../protocol/room-events.js';
import type { Handlers } from '../../rpc/api.js';
import type { WebhookEvent } from '../sdk/webhook.js';
import { WebhookSender } from './sender.js';

const PUBLIC_TYPES: Record<RoomEvent['type'], WebhookEvent['type']> = {
  'room-created': 'room.created',
  'room-deleted': 'room.deleted',
  'room-started': 'room.started',
  'room-finished': 'room.finished',
  'user-joined': 'user.joined',
  'user-left': 'user.left',
  'stream-published': 'stream.published',
  'stream-unpublished': 'stream.unpublished',
  'recording-file-completed': 'recording.file_completed',
  'recording-finished': 'recording.finished',
};

export interface Webhooks {
  handlers: Handlers<RoomEventsApi>;
  /** Gives what is still queued a short time to go out. */
  close(): Promise<void>;
}

/** Turns room events into webhooks. With no `target`, it drops them. */
export function createWebhooks(
  target: { url: string; secret: string } | undefined,
  log: Logger,
): Webhooks {
  const sender = target && new WebhookSender(target.url, target.secret, log);
  return {
    handlers: {
      // A join costs a token, but streams come and go as fast as their owner likes.
      'room-event': (event) => sender?.send(payloadOf(event), event.stream && event.user?.clientId),
    },
    close: async () => sender?.close(),
  };
}

function payloadOf({ type, roomId, roomName, serviceId, user, stream, recording }: RoomEvent) {
  return {
    version: 1,
    type: PUBLIC_TYPES[type],
    timestamp: new Date().toISOString(),
    data: { room: { id: roomId, name: roomName }, serviceId, user, stream, recording },
  };
}
