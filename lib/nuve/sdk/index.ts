/** The `erizo-one/nuve` export. It loads nothing of the server, so any back end can use it. */
export { Nuve, type NuveOptions } from './client.js';
export { API } from './licode.js';
export { NuveError } from './transport.js';
export type {
  Recording,
  RecordingFile,
  Room,
  RoomSettings,
  Service,
  Stream,
  User,
} from './types.js';
export { verifyWebhook, type WebhookEvent } from './webhook.js';
