import type { EvictionReason, QualityLevel } from '../protocol/signalling.js';
import type { ConnectionSnapshot } from './connection.js';
import type { ErizoStream } from './stream.js';

/** Each event of a room, with its fields besides `type`. */
export interface RoomEvents {
  'room-connected': { streams: ErizoStream[] };
  'room-disconnected': {
    message: 'expected-disconnection' | 'unexpected-disconnection';
    /** Set if the client was evicted, in which case joining again is futile. */
    reason?: EvictionReason;
  };
  /** `message` is the cause. One pair of events covers all failures that overlap. */
  'room-reconnecting': { message: string };
  'room-reconnected': { message: string };
  'room-error': { message: string };
  'stream-added': { stream: ErizoStream };
  'stream-removed': { stream: ErizoStream };
  'stream-subscribed': { stream: ErizoStream };
  'stream-unsubscribed': { stream: ErizoStream };
  'stream-failed': {
    stream: ErizoStream;
    msg: string;
    origin: 'ice-client' | 'ice-server' | 'server';
    wasAbleToConnect: boolean;
  };
  /** Of a recording that this client started. `stream` is undefined if it has left the room. */
  'recording-failed': { recordingId: number; stream: ErizoStream | undefined; message: string };
  'active-speaker': { stream: ErizoStream | undefined };
  'quality-level': { message: QualityLevel };
  'connection-failed': { connection: ConnectionSnapshot; message: string };
}
