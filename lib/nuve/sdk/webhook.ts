/** The webhook's format, signed as in the Standard Webhooks specification. */
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Recording, RecordingFile } from './types.js';

const MAX_CLOCK_GAP_S = 5 * 60;

interface RoomData {
  room: { id: string; name: string };
  /** The room's owner. The demo's rooms have none. */
  serviceId?: string;
}

interface UserData extends RoomData {
  user: { clientId: string; name: string; role: string };
}

interface StreamData extends UserData {
  stream: {
    id: number;
    audio: boolean;
    video: boolean;
    screen: boolean;
    data: boolean;
    attributes?: Record<string, unknown>;
  };
}

interface FileData extends RoomData {
  recording: Pick<Recording, 'id' | 'streamId' | 'startedAt'> & { file: RecordingFile };
}

interface RecordingData extends RoomData {
  recording: Omit<Recording, 'state'>;
}

/** A later release may add types and fields without a new `version`. */
export type WebhookEvent = {
  version: 1;
  /** When it happened, in ISO 8601. */
  timestamp: string;
} & (
  | { type: 'room.created' | 'room.deleted' | 'room.started' | 'room.finished'; data: RoomData }
  | { type: 'user.joined' | 'user.left'; data: UserData }
  | { type: 'stream.published' | 'stream.unpublished'; data: StreamData }
  | { type: 'recording.file_completed'; data: FileData }
  | { type: 'recording.finished'; data: RecordingData }
);

type HeaderSource =
  Record<string, string | string[] | undefined> | { get(name: string): string | null };

export function keyOf(secret: string): Buffer {
  if (!/^whsec_[A-Za-z\d+/]{32,}={0,2}$/.test(secret)) {
    throw new TypeError('A webhook secret is "whsec_" and the base64 of at least 24 bytes');
  }
  return Buffer.from(secret.slice('whsec_'.length), 'base64');
}

export function signatureOf(key: Buffer, id: string, timestamp: string, body: string | Uint8Array) {
  return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
}

/**
 * Returns the event of a genuine and recent request, and throws for any other. `body` must be as it
 * arrived, not parsed. `headers` are those of Node's request, or of a Fetch API one.
 */
export function verifyWebhook(
  body: string | Uint8Array,
  headers: HeaderSource,
  secret: string,
): WebhookEvent {
  const key = keyOf(secret);
  if (typeof body !== 'string' && !ArrayBuffer.isView(body)) {
    throw new TypeError('Give the webhook its raw body, as a string or bytes, before any parser');
  }
  const timestamp = header(headers, 'webhook-timestamp');
  const expected = Buffer.from(signatureOf(key, header(headers, 'webhook-id'), timestamp, body));
  const isGenuine = header(headers, 'webhook-signature')
    .split(' ')
    .map((signature) => Buffer.from(signature))
    .some((given) => given.length === expected.length && timingSafeEqual(given, expected));
  if (!isGenuine) throw new Error("The webhook's signature is wrong");
  if (!(Math.abs(Date.now() / 1000 - Number(timestamp)) <= MAX_CLOCK_GAP_S)) {
    throw new Error("The webhook's timestamp is over five minutes from this machine's clock");
  }
  return JSON.parse(Buffer.from(body).toString()) as WebhookEvent;
}

function header(headers: HeaderSource, name: string): string {
  const value: unknown =
    typeof headers.get === 'function'
      ? headers.get(name)
      : Object.entries(headers).find(([given]) => given.toLowerCase() === name)?.[1];
  if (typeof value !== 'string') throw new Error(`The webhook has no ${name} header`);
  return value;
}
